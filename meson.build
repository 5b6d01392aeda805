project(
  'zygote-supervisor',
  'c',
  version: '0.1.0',
  license: 'Apache-2.0',
  meson_version: '>= 1.0.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized', 'b_pie=true'],
)

cc = meson.get_compiler('c')
fs = import('fs')
abi_bits = cc.sizeof('void *') * 8

add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-D_TIME_BITS=64',
  cc.get_supported_arguments(
    '-fstack-clash-protection',
    '-fstack-protector-strong',
    '-funwind-tables',
    '-Wformat=2',
    '-Wimplicit-fallthrough',
    '-Wmissing-prototypes',
    '-Wno-missing-field-initializers',
    '-Wno-unused-parameter',
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wvla',
  ),
  language: 'c',
)
if get_option('optimization') != '0' and get_option('b_sanitize') == 'none'
  add_project_arguments('-U_FORTIFY_SOURCE', '-D_FORTIFY_SOURCE=2', language: 'c')
endif
add_project_link_arguments('-Wl,-z,relro', '-Wl,-z,now', language: 'c')

prefix = get_option('prefix')
system_install = prefix == '/usr'
pkglibdir = get_option('libdir') / meson.project_name()
pkgdatadir = get_option('datadir') / meson.project_name()
pkgconfdir = get_option('sysconfdir') / meson.project_name()
pkgstatedir = (system_install ? '/var/lib' : 'var/lib') / meson.project_name()

# Headers are included by their path from the top, which keeps dependencies visible.
top_include = include_directories('.')

subdir('zygote32')
subdir('zygote64')
subdir('common')
subdir('libzygote')
subdir('zygote')
subdir('tracer')
subdir('system_server')
if get_option('supervisor')
  subdir('supervisor')
  subdir('libzygote/python')
  subdir('launcher')
  subdir('zygotectl')
  subdir('config')
  subdir('units')
  subdir('man')
endif
if get_option('tests')
  subdir('tests')
  subdir('bench')
endif
