build_config = configuration_data()
build_config.set_quoted('PROJECT_VERSION', meson.project_version())
build_config.set_quoted('INSTALL_PREFIX', prefix)
build_config.set_quoted('INSTALL_BINDIR', get_option('bindir'))
build_config.set_quoted('INSTALL_CONFDIR', pkgconfdir)
build_config.set_quoted('INSTALL_DATADIR', pkgdatadir)
build_config.set_quoted('INSTALL_STATEDIR', pkgstatedir)
build_config.set_quoted('INSTALL_LIBDIR64', pkglibdir64)
build_config.set_quoted('INSTALL_LIBDIR32', pkglibdir32)
configure_file(output: 'build-config.h', configuration: build_config)

common_libraries = [dependency('libcap'), dependency('libseccomp'), dependency('libselinux')]

common_dep = declare_dependency(
  link_with: static_library(
    'common',
    files(
      'abi.c',
      'error.c',
      'exit-status.c',
      'file-stamp.c',
      'fs.c',
      'log.c',
      'map.c',
      'parse.c',
      'paths.c',
      'process.c',
      'strv.c',
      'text-file.c',
      'text.c',
      'unix-socket.c',
      'usec.c',
      'vector.c',
      'control/channel.c',
      'control/message.c',
      'launch/accounts.c',
      'launch/capabilities.c',
      'launch/cgroup.c',
      'launch/label.c',
      'launch/launch-message.c',
      'launch/launch.c',
      'launch/mark.c',
      'launch/profile-names.c',
      'launch/profile.c',
      'launch/program.c',
      'launch/syscall-filter.c',
      'launch/syscall-rules.c',
      'launch/variables.c',
    ),
    include_directories: top_include,
    dependencies: common_libraries,
    gnu_symbol_visibility: 'hidden',
    pic: true,
  ),
  include_directories: top_include,
  dependencies: common_libraries,
)
