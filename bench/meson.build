# The same app as a program and as a shared object.
executable('stamp', 'programs/stamp.c', install: true, install_dir: pkglibdir / 'bench')
shared_module(
  'stamp',
  'programs/stamp.c',
  name_prefix: '',
  install: true,
  install_dir: pkglibdir / 'bench',
)
