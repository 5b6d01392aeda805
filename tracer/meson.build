tracer_sources = files(
  'confine.c',
  'crowd.c',
  'fault.c',
  'frames.c',
  'images.c',
  'java-dump.c',
  'java.c',
  'main.c',
  'recursion.c',
  'report.c',
  'stacks.c',
  'tracee.c',
  'unwind.c',
)
tracer_libraries = [dependency('libdw', version: '>= 0.188', required: get_option('backtraces'))]
if host_machine.cpu_family() == 'arm'
  tracer_sources += files('arm-prologue.c', 'unwind-arm.c')
  foreach name : ['libunwind-ptrace', 'libunwind-generic']
    tracer_libraries += dependency(name, required: get_option('backtraces'))
  endforeach
endif
foreach library : tracer_libraries
  if not library.found()
    subdir_done()
  endif
endforeach

# The layouts of later versions have not been looked at.
if libpython.found() and libpython.version().version_compare('< 3.14')
  tracer_sources += files('python.c')
  tracer_libraries += libpython.partial_dependency(compile_args: true, includes: true)
else
  tracer_sources += files('python-absent.c')
endif

executable(
  'zygote-trace',
  tracer_sources,
  dependencies: [common_dep, tracer_libraries],
  install: true,
  install_dir: pkglibdir,
)
