# Each plug-in is built where its language's files are present for this ABI.
runtime_plugins = {}
subdir('python')
subdir('java')

foreach name, plugin : runtime_plugins
  shared_module(
    name,
    plugin['sources'],
    name_prefix: '',
    dependencies: [common_dep, plugin['dependency']],
    gnu_symbol_visibility: 'hidden',
    install: true,
    install_dir: pkglibdir / 'runtimes',
  )
endforeach
