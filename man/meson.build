# One line for each NAME.SECTION.scd here.
pages = [
  'libzygote.3',
  'org.zygote.Supervisor1.5',
  'zygote-preload.7',
  'zygote-python.3',
  'zygote-run.1',
  'zygote-scenario.5',
  'zygote-seapp-contexts.5',
  'zygote-seccomp.5',
  'zygote-supervisor.8',
  'zygote-supervisor.yaml.5',
  'zygote.8',
  'zygotectl.1',
]

scdoc = find_program('scdoc', native: true, required: get_option('man'))
if not scdoc.found()
  subdir_done()
endif

foreach page : pages
  custom_target(
    page,
    input: page + '.scd',
    output: page,
    # Without that first line, man may leave a page's tables unformatted.
    command: ['sh', '-c', 'cat "$0" && "$1"', files('uses-tables'), scdoc],
    feed: true,
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
  )
endforeach
