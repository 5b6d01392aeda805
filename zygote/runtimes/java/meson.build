# The JDK's header and its javac serve either ABI. The VM is found when a zygote starts.
jni_homes = get_option('java-home') != '' ? [get_option('java-home')] : [
  '/usr/lib/jvm/default-java',
  '/usr/lib/jvm/default',
  '/usr/lib/jvm/java',
]
jdk = ''
foreach home : jni_homes
  if jdk == '' and fs.exists(home / 'include/jni.h') and fs.exists(home / 'bin/javac')
    jdk = home
  endif
endforeach

if get_option('java').require(
  jdk != '',
  error_message: 'no JDK in ' + ', '.join(jni_homes) + '; name one with -Djava-home',
).allowed()
  rehearsal_classes = custom_target(
    input: ['rehearsal/Compiling.java', 'rehearsal/Linking.java'],
    output: 'rehearsal-classes.h',
    command: [find_program('rehearsal/embed'), jdk / 'bin/javac', '@INPUT@'],
    capture: true,
  )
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
        'rehearsal.c',
        'survey.c',
        'vm.c',
        'warm-up.c',
      ),
      'dependency': declare_dependency(
        compile_args: ['-isystem' + jdk / 'include', '-isystem' + jdk / 'include/linux'],
        sources: rehearsal_classes,
      ),
    },
  }
endif
