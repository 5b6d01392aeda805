# The default layout names only the zygotes that this build has.
if abi_bits == 32
  default_layout = 'zygote32'
elif is_variable('configured') and configured.returncode() == 0
  default_layout = 'zygote64_32'
else
  default_layout = 'zygote64'
endif

configure_file(
  input: 'config.yaml',
  output: 'config.yaml',
  command: ['sed', 's/ro.zygote: zygote64_32$/ro.zygote: @0@/'.format(default_layout), '@INPUT@'],
  capture: true,
  install_dir: pkgconfdir,
)
install_subdir('zygotes', install_dir: pkgconfdir)
install_emptydir(pkgconfdir / 'config.yaml.d')

install_data('config.schema.json', install_dir: pkgdatadir)
install_subdir('examples', install_dir: pkgdatadir)
