wire_dep = declare_dependency(
  link_with: static_library(
    'wire',
    files('buffer.c', 'wire.c'),
    dependencies: common_dep,
    gnu_symbol_visibility: 'hidden',
    pic: true,
  ),
  dependencies: common_dep,
)

client_library = static_library(
  'client',
  files('app.c', 'client.c', 'notify.c', 'request.c', 'route.c', 'session.c'),
  dependencies: wire_dep,
  pic: true,
)
# For the launcher, which then has one library less to find.
libzygote_static_dep = declare_dependency(link_with: client_library, dependencies: wire_dep)

libzygote = shared_library(
  'zygote',
  link_whole: client_library,
  dependencies: wire_dep,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libzygote.sym',
  link_depends: 'libzygote.sym',
  version: '1.0.0',
  install: true,
)
# What any other program gets: <zygote.h> and the shared library.
libzygote_dep = declare_dependency(link_with: libzygote, include_directories: '.')

install_headers('zygote.h')
import('pkgconfig').generate(
  name: 'libzygote',
  description: 'Start apps from a zygote',
  libraries: ['-L${libdir}', '-lzygote'],
)
