#include "zygote/runtimes/java/warm-up.h"

#include <dlfcn.h>

#include "common/text.h"
#include "zygote/runtimes/java/calls.h"
#include "zygote/runtimes/java/rehearsal.h"
#include "zygote/runtimes/java/survey.h"

#define ENVIRONMENT_CLASS "java/lang/ProcessEnvironment"
#define PATH_CLASS "java/lang/ProcessImpl"
#define JAVAC_CLASS "com.sun.tools.javac.Main"

/* Their initialisers look at the environment or at stdio, which are yet to come. */
static const char *const left_for_the_app[] = {
    ENVIRONMENT_CLASS,         PATH_CLASS,
    "java/io/Console",         "jdk/internal/io/",
    "jdk/internal/org/jline/", "sun/nio/ch/InheritedChannel",
};

/* NULL if no module has it. It does not touch the class path. */
static jclass find_in_jdk(const char *name) {
    jstring dotted = java_call(java_string(name), "replace", "(CC)" STRING, '/', '.').l;
    jobject loader =
        java_call_static("java/lang/ClassLoader", "getPlatformClassLoader", "()" LOADER).l;
    jclass class = java_call_static("java/lang/Class", "forName", "(" STRING "Z" LOADER ")" CLASS,
                                    dotted, JNI_FALSE, loader)
                       .l;
    (void)java_forget_failure();
    return class;
}

static int prepare_class(const char *name, const Survey *survey, bool initialises, Error *error) {
    JAVA_FRAME;

    jclass class = find_in_jdk(name);
    if (class && initialises &&
        !text_starts_with_any(name, left_for_the_app, ARRAY_SIZE(left_for_the_app))) {
        (void)java_load(name, true);
        return java_forget_failure() ? error_set(error, EAGAIN, "%s cannot be initialised", name)
                                     : 0;
    }

    if (!class && survey->is_complete)
        class = java_load(name, false);
    /* The VM links a class in order to answer. */
    (void)java_call(class, "getConstructors", "()[Ljava/lang/reflect/Constructor;");
    (void)java_forget_failure();
    return 0;
}

static bool is_initialised(const char *name) {
    jobject unsafe =
        java_call_static("jdk/internal/misc/Unsafe", "getUnsafe", "()Ljdk/internal/misc/Unsafe;").l;
    bool is_due = java_call(unsafe, "shouldBeInitialized", "(" CLASS ")Z", find_in_jdk(name)).z;
    return java_forget_failure() || !is_due;
}

/* The JDK reads it once, and keeps it. So do the system's libraries that these bring in: for
 * displays, printers, smart cards, Kerberos and keys. */
static bool has_read_environment(void) {
    static char *const bridges[] = {"libawt.so", "libj2pcsc.so", "libj2gss.so", "libj2pkcs11.so",
                                    NULL};

    STRV_FOREACH(library, bridges)
        if (dlopen(library, RTLD_LAZY | RTLD_NOLOAD))
            return true;
    return is_initialised(ENVIRONMENT_CLASS) || is_initialised(PATH_CLASS);
}

int warm_up_classes(const WarmUpPlan *plan, const JavaCommand *command, Error *error) {
    Survey survey;

    int r = survey_take(plan->home, command->entries.items, &survey, error);
    if (r < 0)
        return r;
    /* The JDK's tools are not on the class path, so the survey has not seen them. */
    bool is_tool = command->mode == LAUNCH_CLASS && find_in_jdk(command->argv[0]);
    bool may_run_jdk = !plan->is_cautious && !survey.has_providers;
    bool initialises = may_run_jdk && !is_tool && survey.is_complete && !survey.reconfigures_jdk;

    r = prepare_class("sun/launcher/LauncherHelper", &survey, true, error);
    STRV_FOREACH(name, plan->classes)
        if (r >= 0 && name[0] != '@')
            r = prepare_class(name, &survey, initialises, error);
    if (r >= 0 && command->mode == LAUNCH_CLASS)
        r = prepare_class(command->argv[0], &survey, false, error);
    if (r >= 0 && initialises)
        r = rehearse(REHEARSAL_LINKING, error);
    if (r >= 0 && may_run_jdk && is_tool && text_equal(command->argv[0], JAVAC_CLASS))
        r = rehearse(REHEARSAL_COMPILING, error);
    if (r < 0)
        return r;

    if (has_read_environment())
        return error_set(error, EAGAIN, "the JDK has read the environment ahead of the app");
    if (java_call_static("java/lang/Thread", "activeCount", "()I").i != 1)
        return error_set(error, EAGAIN, "an initialiser has started a thread");
    return 0;
}
