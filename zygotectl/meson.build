zygotectl_libraries = [
  common_dep,
  config_dep,
  dependency('jansson'),
  libsystemd_dep,
]

# A library, so that unit tests and fuzzers can link the commands' parts.
zygotectl_dep = declare_dependency(
  link_with: static_library(
    'zygotectl',
    files(
      'cli.c',
    ),
    dependencies: zygotectl_libraries,
  ),
  dependencies: zygotectl_libraries,
)

executable('zygotectl', 'main.c', dependencies: zygotectl_dep, install: true)
