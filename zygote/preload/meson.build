preload_dep = declare_dependency(
  link_with: static_library(
    'preload',
    files(
      'descriptors.c',
      'fork.c',
      'journal.c',
      'libraries.c',
      'load.c',
      'mappings.c',
      'native.c',
      'options.c',
      'pages.c',
      'privilege.c',
      'program.c',
      'python-command.c',
      'runtimes.c',
      'script.c',
      'target.c',
      'threads.c',
    ),
    dependencies: common_dep,
    gnu_symbol_visibility: 'hidden',
    pic: true,
  ),
  # Not in the library, from which any program that links with it would take them.
  sources: files('interpose.c'),
  link_args: '-Wl,--export-dynamic-symbol=zygote_app_lookup',
  dependencies: common_dep,
)

# What an app or a preloaded library gets: <zygote-app.h>.
zygote_app_dep = declare_dependency(include_directories: '.')
install_headers('zygote-app.h')
