seapp_dep = declare_dependency(
  link_with: static_library('seapp', files('line.c', 'seapp.c'), dependencies: common_dep),
  dependencies: common_dep,
)
