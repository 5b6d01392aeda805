subdir('fixtures')
if get_option('supervisor')
  subdir('fixtures/clock')
  subdir('fuzz')
  subdir('unit')
endif
