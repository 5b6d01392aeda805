# Three levels below the prefix, from where the module finds the library of its Python's ABI.
python_dir = get_option('python-dir')
if python_dir == ''
  python_dir = 'lib/python3/dist-packages'
  python3 = find_program('/usr/bin/python3', native: true, required: false)
  # Debian's Python looks there only under /usr. Under /usr/local it has a place for each version.
  if not system_install and python3.found()
    query = 'import sysconfig; print(sysconfig.get_path("purelib"))'
    own_dir = run_command(python3, '-c', query, check: false).stdout().strip()
    if own_dir.startswith(prefix / 'lib')
      python_dir = own_dir
    endif
  endif
endif

install_data(
  'zygote/__init__.py',
  'zygote/_app.py',
  'zygote/_library.py',
  'zygote/_notify.py',
  'zygote/_popen.py',
  'zygote/_request.py',
  'zygote/_run.py',
  'zygote/_streams.py',
  'zygote/py.typed',
  install_dir: python_dir / 'zygote',
)
