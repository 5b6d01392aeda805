subdir('fixtures')
if get_option('supervisor')
  subdir('unit')
endif
