config_libraries = [common_dep, dependency('yaml-0.1')]

config_dep = declare_dependency(
  link_with: static_library(
    'config',
    files(
      'properties.c',
    ),
    dependencies: config_libraries,
  ),
  dependencies: config_libraries,
)
