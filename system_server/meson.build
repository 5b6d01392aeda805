# Each is a shared object with a main, which a zygote runs in place.
foreach name, source : {'example_app': 'example-app.c', 'hello': 'hello.c'}
  shared_module(name, source, name_prefix: '', install: true, install_dir: pkglibdir)
endforeach

shared_module(
  'system_server',
  'system-server.c',
  name_prefix: '',
  dependencies: libzygote_dep,
  install: true,
  install_dir: pkglibdir,
  install_rpath: '$ORIGIN/..',
)

if get_option('supervisor')
  install_data('system_server.py', install_dir: pkgdatadir / 'examples')
endif
