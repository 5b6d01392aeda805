subdir('preload')
