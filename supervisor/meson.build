libsystemd_dep = dependency('libsystemd', version: '>= 252')

subdir('config')
subdir('crash')
subdir('policy')
subdir('host')
subdir('bus')

executable('zygote-supervisor', 'main.c', dependencies: bus_dep, install: true)
