launcher_dep = declare_dependency(
  link_with: static_library(
    'launcher',
    files(
      'caller.c',
      'choices.c',
      'launcher.c',
      'relay.c',
      'script.c',
      'terminal/input.c',
      'terminal/modes.c',
      'terminal/output.c',
      'terminal/readers.c',
      'terminal/terminal.c',
    ),
    dependencies: libzygote_static_dep,
  ),
  dependencies: libzygote_static_dep,
)

executable('zygote-run', 'main.c', dependencies: launcher_dep, install: true)
