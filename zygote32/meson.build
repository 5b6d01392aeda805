# Meson has one compiler per build, so a 64-bit build gets its 32-bit side by configuring this same
# tree again, in a subdirectory, with a cross file and -Dsupervisor=false.

if abi_bits == 32
  pkglibdir32 = pkglibdir
  subdir_done()
endif

companion = {
  'x86_64': {'cross': 'i386.ini', 'multiarch': 'i386-linux-gnu'},
  'aarch64': {'cross': 'armhf.ini', 'multiarch': 'arm-linux-gnueabihf'},
}.get(host_machine.cpu_family(), {'cross': 'unknown.ini', 'multiarch': '32'})

libdir32 = get_option('abi32-libdir')
if libdir32 == ''
  libdir32 = 'lib' / companion['multiarch']
endif
pkglibdir32 = libdir32 / meson.project_name()

if get_option('abi32').disabled()
  subdir_done()
endif

cross_file = get_option('abi32-cross-file')
if cross_file == ''
  cross_file = 'cross' / companion['cross']
endif

meson_program = find_program('meson')
build32 = meson.current_build_dir() / 'build'
setup32 = [
  'setup', build32, meson.project_source_root(),
  '--cross-file', meson.project_source_root() / cross_file,
  '--libdir', libdir32,
  '-Dsupervisor=false',
]
foreach name : ['prefix', 'bindir', 'datadir', 'includedir', 'sysconfdir', 'buildtype', 'werror', 'tests', 'java-home']
  setup32 += '-D@0@=@1@'.format(name, get_option(name))
endforeach
# Each of these is built for each ABI whose libraries are present.
foreach name : ['python', 'java', 'backtraces']
  setup32 += '-D@0@=@1@'.format(name, get_option(name).disabled() ? 'disabled' : 'auto')
endforeach
if fs.exists(build32 / 'build.ninja')
  setup32 += '--reconfigure'
endif

configured = run_command(meson_program, setup32, check: false)
if configured.returncode() != 0
  advice = 'zygote32 cannot be built. Install the 32-bit toolchain (scripts/test does), or pass -Dabi32=disabled.\n'
  if get_option('abi32').enabled()
    error(advice + configured.stdout())
  endif
  warning(advice + configured.stdout())
  subdir_done()
endif

custom_target(
  'zygote32',
  output: 'always',
  command: [meson_program, 'compile', '-C', build32],
  build_always_stale: true,
  build_by_default: true,
  console: true,
)
meson.add_install_script(meson_program, 'install', '--no-rebuild', '--only-changed', '-C', build32)
