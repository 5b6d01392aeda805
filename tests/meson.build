subdir('fixtures')
if get_option('supervisor')
  subdir('fuzz')
  subdir('unit')
endif
