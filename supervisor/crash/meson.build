crash_libraries = [common_dep, dependency('jansson')]

crash_dep = declare_dependency(
  link_with: static_library('crash', files('directory.c', 'record.c'), dependencies: crash_libraries),
  dependencies: crash_libraries,
)
