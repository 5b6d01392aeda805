zygotectl_libraries = [
  common_dep,
  config_dep,
  dependency('jansson'),
  libsystemd_dep,
  libzygote_static_dep,
  policy_dep,
]

# A library, so that unit tests and fuzzers can link the commands' parts.
zygotectl_dep = declare_dependency(
  link_with: static_library(
    'zygotectl',
    files(
      'bus-json.c',
      'check.c',
      'cli.c',
      'client.c',
      'control/events.c',
      'control/operate.c',
      'control/properties.c',
      'control/ps.c',
      'control/remote.c',
      'control/status.c',
      'control/wait.c',
      'import-rc.c',
      'rc/command.c',
      'rc/document.c',
      'rc/expansion.c',
      'rc/files.c',
      'rc/ids.c',
      'rc/import.c',
      'rc/lexer.c',
      'rc/line.c',
      'rc/options.c',
      'rc/service.c',
      'rc/trigger.c',
      'rc/values.c',
      'rc/zygote.c',
      'run/relay.c',
      'run/run.c',
    ),
    dependencies: zygotectl_libraries,
  ),
  dependencies: zygotectl_libraries,
)

executable('zygotectl', 'main.c', dependencies: zygotectl_dep, install: true)
