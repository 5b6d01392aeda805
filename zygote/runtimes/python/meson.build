libpython = dependency(
  'python3-embed',
  version: '>= 3.11',
  required: get_option('python'),
  include_type: 'system',
)
if not libpython.found()
  subdir_done()
endif

python_config = configuration_data()
python_config.set_quoted('PYTHON_BINDIR', libpython.get_variable('exec_prefix') / 'bin')
python_config.set_quoted('GLUE_SOURCE', fs.read('glue.py').replace('\\', '\\\\').replace('\n', '\\n'))
configure_file(output: 'python-config.h', configuration: python_config)

runtime_plugins += {
  'python': {
    'sources': files('app.c', 'environment.c', 'glue.c', 'heap.c', 'plugin.c'),
    'dependency': libpython,
  },
}
