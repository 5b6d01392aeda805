subdir('preload')
subdir('runtimes')
subdir('seapp')
