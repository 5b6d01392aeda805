#include "zygote/runtimes/java/vm.h"

#include <dlfcn.h>

#include "common/strv.h"
#include "common/text.h"
#include "zygote/runtimes/java/calls.h"
#include "zygote/runtimes/java/notify.h"

#define METHOD "Ljava/lang/reflect/Method;"
#define MODIFIER_STATIC 0x8

static __typeof__(JNI_CreateJavaVM) *create_vm;
static JavaVM *vm;

int vm_load(const char *library, Error *error) {
    void *handle = dlopen(library, RTLD_NOW | RTLD_GLOBAL);
    create_vm = handle ? dlsym(handle, "JNI_CreateJavaVM") : NULL;
    return create_vm ? 0 : error_set(error, ELIBBAD, "%s", dlerror());
}

int vm_start(const JavaCommand *command, Error *error) {
    size_t count = command->options.count;
    auto_free JavaVMOption *wrapped = calloc(count, sizeof(*wrapped));
    if (!wrapped)
        return error_oom(error);
    for (size_t i = 0; i < count; i++)
        wrapped[i].optionString = command->options.items[i];

    JavaVMInitArgs arguments = {
        .version = JNI_VERSION_1_8,
        .nOptions = (jint)count,
        .options = wrapped,
        .ignoreUnrecognized = command->is_lenient,
    };
    if (command->picked_up)
        dprintf(STDERR_FILENO, "NOTE: Picked up " OPTIONS_VARIABLE ": %s\n", command->picked_up);
    if (create_vm(&vm, (void **)&jni, &arguments) != JNI_OK)
        return error_set(error, ENOEXEC, "the Java VM did not start; it says why on stderr");
    (void)(*jni)->EnsureLocalCapacity(jni, 128);
    return 0;
}

/* Whatever else is wrong with it, the JDK will say. */
static bool is_absent(const char *class_name) {
    (void)java_load(class_name, false);
    jthrowable thrown = (*jni)->ExceptionOccurred(jni);
    return java_forget_failure() &&
           (*jni)->IsInstanceOf(jni, thrown, java_class("java/lang/ClassNotFoundException"));
}

int vm_prepare(const JavaCommand *command, Error *error) {
    auto_free char *line = strv_join(command->argv, " ");
    if (!line)
        return error_oom(error);

    /* A VM that was started ahead did not know the arguments. */
    (void)java_call_static("java/lang/System", "setProperty", "(" STRING STRING ")" STRING,
                           java_string("sun.java.command"), java_string(line));
    (void)java_forget_failure(); /* a security manager may forbid it */
    if (command->mode == LAUNCH_CLASS && is_absent(command->argv[0]))
        return error_set(error, ENOENT, "%s: no such command, or class on the class path",
                         command->argv[0]);
    return 0;
}

static jobjectArray decode_all(char *const *texts) {
    jobjectArray array = java_new_array("java/lang/String", strv_length(texts), NULL);

    for (jsize i = 0; !java_has_failed() && texts[i]; i++) {
        JAVA_FRAME;
        jstring text = java_string(texts[i]);
        if (text)
            (*jni)->SetObjectArrayElement(jni, array, i, text);
    }
    return array;
}

/* From JDK 21 on, main need not be static or take arguments, and the JDK has a class to choose. */
static jobject find_main(jclass class) {
    static const char *const finders[] = {"jdk/internal/misc/MethodFinder",
                                          "jdk/internal/misc/MainMethodFinder"};

    for (size_t i = 0; i < ARRAY_SIZE(finders); i++) {
        jobject method =
            java_call_static(finders[i], "findMainMethod", "(" CLASS ")" METHOD, class).l;
        if (!java_forget_failure())
            return method;
    }
    return java_call(class, "getMethod", "(" STRING "[" CLASS ")" METHOD, java_string("main"),
                     java_new_array("java/lang/Class", 1, java_class("[" STRING)))
        .l;
}

/* Not by reflection, which would show in stack traces. A main without parameters ignores them. */
static void call_main(jclass class, char *const *words) {
    jobject method = find_main(class);
    jobjectArray arguments = decode_all(words);
    bool is_static = java_call(method, "getModifiers", "()I").i & MODIFIER_STATIC;
    if (java_has_failed())
        return;

    /* This initialises the class, although main may be one that it inherits. */
    jmethodID init = (*jni)->GetMethodID(jni, class, is_static ? "hashCode" : "<init>",
                                         is_static ? "()I" : "()V");
    jmethodID main = init ? (*jni)->FromReflectedMethod(jni, method) : NULL;
    jobject instance = main && !is_static ? (*jni)->NewObject(jni, class, init) : NULL;
    if (java_has_failed())
        return;
    if (is_static)
        (*jni)->CallStaticVoidMethod(jni, class, main, arguments);
    else
        (*jni)->CallVoidMethod(jni, instance, main, arguments);
}

static jclass load_main_class(const JavaCommand *command) {
    if (command->mode == LAUNCH_JAR && access(command->argv[0], R_OK) < 0) {
        dprintf(STDERR_FILENO, "Error: Unable to access jarfile %s\n", command->argv[0]);
        return NULL;
    }
    /* The java command's own: it reads the manifest, and exits if there is no proper main. */
    return java_call_static("sun/launcher/LauncherHelper", "checkAndLoadMain",
                            "(ZI" STRING ")" CLASS, JNI_TRUE, (jint)command->mode,
                            java_string(command->argv[0]))
        .l;
}

int vm_run(const JavaCommand *command, Error *error) {
    jclass class = load_main_class(command);
    if (class) {
        notify_offer(jni, class);
        call_main(class, command->argv + 1);
    }
    int status = !class || java_has_failed() ? EXIT_FAILURE : EXIT_SUCCESS;

    /* This hands an exception to the thread's handler, and wakes those who join the thread. */
    (void)(*vm)->DetachCurrentThread(vm);
    (void)(*vm)->DestroyJavaVM(vm);
    return status;
}
