subdir('preload')
subdir('seapp')
