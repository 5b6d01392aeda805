configure_file(
  input: 'zygote-supervisor.service.in',
  output: '@BASENAME@',
  configuration: paths,
  install_dir: 'lib/systemd/system',
)
