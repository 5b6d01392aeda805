subdir('preload')
subdir('runtimes')
subdir('seapp')

# A library, so that fuzzers can link it.
protocol_dep = declare_dependency(
  link_with: static_library(
    'protocol',
    files('protocol/framer.c', 'protocol/request.c', 'protocol/values.c'),
    dependencies: wire_dep,
  ),
  dependencies: wire_dep,
)

executable(
  'zygote@0@'.format(abi_bits),
  files(
    'child/app-cgroup.c',
    'child/app.c',
    'child/child-zygote.c',
    'child/child.c',
    'child/label.c',
    'child/order.c',
    'child/session.c',
    'child/spare.c',
    'child/storage.c',
    'child/system-server.c',
    'child/title.c',
    'child/warm-up.c',
    'child/way.c',
    'child/wrapper.c',
    'crash/handler.c',
    'crash/interpose.c',
    'crash/signal-stack.c',
    'main.c',
    'server/access.c',
    'server/apps.c',
    'server/children.c',
    'server/commands.c',
    'server/connection.c',
    'server/control.c',
    'server/copy.c',
    'server/file-watch.c',
    'server/huge-pages.c',
    'server/init.c',
    'server/listener.c',
    'server/loop.c',
    'server/peer.c',
    'server/pool.c',
    'server/reaper.c',
    'server/recipe.c',
    'server/replies.c',
    'server/server.c',
    'server/spares.c',
    'server/survey.c',
    'server/ways.c',
    'settings/settings.c',
  ),
  dependencies: [preload_dep, protocol_dep, seapp_dep],
  install: true,
)

shared_module(
  'warm-up',
  'child/warm-up-object.c',
  name_prefix: '',
  install: true,
  install_dir: pkglibdir,
)

executable(
  'session-anchor',
  'child/anchor-program.c',
  include_directories: top_include,
  install: true,
  install_dir: pkglibdir,
)
