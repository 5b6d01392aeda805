bus_libraries = [host_dep]

bus_dep = declare_dependency(
  link_with: static_library(
    'bus',
    files(
      'append.c',
      'bus.c',
      'calls.c',
      'connections.c',
      'control.c',
      'crashes.c',
      'manager.c',
      'output.c',
      'peer.c',
      'service.c',
      'signals.c',
      'target.c',
    ),
    dependencies: bus_libraries,
  ),
  dependencies: bus_libraries,
)
