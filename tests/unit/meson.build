cmocka_dep = dependency('cmocka')

# test-NAME.c, and what it needs beside common/.
unit_tests = {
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
