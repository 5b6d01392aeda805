libpython = dependency(
  'python3-embed',
  version: '>= 3.11',
  required: get_option('python'),
  include_type: 'system',
)
if not libpython.found()
  subdir_done()
endif

glue_sources = []
foreach name : [
  'modules',
  'renewal',
  'paths',
  'ownership',
  'files',
  'inputs',
  'imports',
  'effects',
  'switches',
  'stdlib',
  'recorder',
  'process',
  'verdict',
  'teardown',
  'main',
]
  text = fs.read('glue' / name + '.py').replace('\\', '\\\\').replace('"', '\\"')
  glue_sources += '{"' + name + '", "' + text.replace('\n', '\\n') + '"}'
endforeach

python_config = configuration_data()
python_config.set_quoted('PYTHON_BINDIR', libpython.get_variable('exec_prefix') / 'bin')
python_config.set('GLUE_SOURCES', ', '.join(glue_sources))
configure_file(output: 'python-config.h', configuration: python_config)

runtime_plugins += {
  'python': {
    'sources': files(
      'app.c',
      'command-line.c',
      'ending.c',
      'environment.c',
      'glue.c',
      'heap.c',
      'interpreter.c',
      'native-files.c',
      'native-objects.c',
      'native.c',
      'plugin.c',
    ),
    'dependency': libpython,
  },
}
