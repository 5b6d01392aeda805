cmocka_dep = dependency('cmocka')

policy_rig_dep = declare_dependency(
  link_with: static_library('policy-rig', 'policy-rig.c', dependencies: [cmocka_dep, policy_dep]),
  dependencies: policy_dep,
)

policy_chaos_dep = declare_dependency(
  sources: files('policy-chaos.c', 'random-config.c'),
  dependencies: policy_dep,
)

# test-NAME.c, and what it needs beside common/.
unit_tests = {
  'policy-cascades': [policy_rig_dep],
  'policy-invariants': [policy_chaos_dep, policy_rig_dep],
  'policy-limits': [policy_rig_dep],
  'policy-reload': [policy_rig_dep],
  'policy-runs': [policy_rig_dep],
  'policy-triggers': [policy_rig_dep],
  'environment-file': [host_dep],
  'names': [],
  'seapp': [seapp_dep],
  'text-file': [],
}

foreach name, dependencies : unit_tests
  program = executable(
    'test-' + name,
    'test-' + name + '.c',
    dependencies: [cmocka_dep, common_dep, dependencies],
    install: true,
    install_dir: fixture_dir / 'unit',
  )
  test(name, program, timeout: 120)
endforeach
