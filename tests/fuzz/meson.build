java_readers = files(
  '../../tracer/crowd.c',
  '../../tracer/java-dump.c',
  '../../tracer/recursion.c',
  '../../tracer/report.c',
  '../../zygote/runtimes/java/class-file.c',
)

# fuzz-NAME.c, and what it links. Its inputs are in seeds/NAME.
fuzz_targets = {
  'config': [config_dep, declare_dependency(link_args: '-Wl,--wrap=access')],
  'crash': [host_dep],
  'java': [declare_dependency(sources: java_readers)],
  'notify': [host_dep],
  'protocol': [protocol_dep],
  'rc': [zygotectl_dep],
  'scenario': [zygotectl_dep],
  'seapp': [seapp_dep],
}

foreach name, dependencies : fuzz_targets
  executable(
    'fuzz-' + name,
    'fuzz-' + name + '.c',
    get_option('libfuzzer') ? [] : 'replay.c',
    link_args: get_option('libfuzzer') ? '-fsanitize=fuzzer' : [],
    dependencies: [common_dep, dependencies],
    install: true,
    install_dir: fixture_dir,
  )
endforeach
