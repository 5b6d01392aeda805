# Only the header is needed, and it serves either ABI. The VM is found when a zygote starts.
jni_homes = get_option('java-home') != '' ? [get_option('java-home')] : [
  '/usr/lib/jvm/default-java',
  '/usr/lib/jvm/default',
  '/usr/lib/jvm/java',
]
jni_arguments = []
foreach home : jni_homes
  if jni_arguments.length() == 0 and fs.exists(home / 'include/jni.h')
    jni_arguments = ['-isystem' + home / 'include', '-isystem' + home / 'include/linux']
  endif
endforeach

if get_option('java').require(
  jni_arguments.length() > 0,
  error_message: 'no JDK in ' + ', '.join(jni_homes) + '; name one with -Djava-home',
).allowed()
  runtime_plugins += {
    'java': {
      'sources': files(
        'archive.c',
        'calls.c',
        'class-file.c',
        'class-list.c',
        'command.c',
        'home.c',
        'launcher.c',
        'notify.c',
        'options.c',
        'plugin.c',
        'survey.c',
        'vm.c',
        'warm-up.c',
      ),
      'dependency': declare_dependency(compile_args: jni_arguments),
    },
  }
endif
