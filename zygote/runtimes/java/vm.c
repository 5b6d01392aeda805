#include "zygote/runtimes/java/vm.h"

#include <dlfcn.h>

#include "common/strv.h"
#include "common/text.h"
#include "zygote/runtimes/java/notify.h"

#define STRING "Ljava/lang/String;"
#define CLASS "Ljava/lang/Class;"
#define LOADER "Ljava/lang/ClassLoader;"
#define MODIFIER_STATIC 0x8

static __typeof__(JNI_CreateJavaVM) *create_vm;
static JavaVM *vm;
static JNIEnv *env;

static jclass main_class;
static jobject main_method;
static jobjectArray main_arguments;

int vm_load(const char *library, Error *error) {
    void *handle = dlopen(library, RTLD_NOW | RTLD_GLOBAL);
    create_vm = handle ? dlsym(handle, "JNI_CreateJavaVM") : NULL;
    return create_vm ? 0 : error_set(error, ELIBBAD, "%s", dlerror());
}

int vm_start(char *const *options, bool is_lenient, Error *error) {
    size_t count = strv_length(options);
    auto_free JavaVMOption *wrapped = calloc(count, sizeof(*wrapped));
    if (!wrapped)
        return error_oom(error);
    for (size_t i = 0; i < count; i++)
        wrapped[i].optionString = options[i];

    JavaVMInitArgs arguments = {
        .version = JNI_VERSION_1_8,
        .nOptions = (jint)count,
        .options = wrapped,
        .ignoreUnrecognized = is_lenient,
    };
    if (create_vm(&vm, (void **)&env, &arguments) != JNI_OK)
        return error_set(error, ENOEXEC, "the Java VM did not start; it says why on stderr");
    return 0;
}

/* JNI allows almost no call while an exception is pending. So each helper below does nothing then,
 * and a series of them needs one check, at its end. */
static bool has_failed(void) {
    return (*env)->ExceptionCheck(env);
}

static jclass find_class(const char *name) {
    return has_failed() ? NULL : (*env)->FindClass(env, name);
}

static jstring ascii_string(const char *text) {
    return has_failed() ? NULL : (*env)->NewStringUTF(env, text);
}

static jobjectArray new_array(const char *class_name, size_t length, jobject element) {
    jclass class = find_class(class_name);
    return class ? (*env)->NewObjectArray(env, (jsize)length, class, element) : NULL;
}

static jmethodID find_method(jobject object, const char *name, const char *signature) {
    return has_failed()
               ? NULL
               : (*env)->GetMethodID(env, (*env)->GetObjectClass(env, object), name, signature);
}

static jobject call_static(const char *class_name, const char *name, const char *signature, ...) {
    va_list arguments;

    jclass class = find_class(class_name);
    jmethodID method = class ? (*env)->GetStaticMethodID(env, class, name, signature) : NULL;
    va_start(arguments, signature);
    jobject result = method ? (*env)->CallStaticObjectMethodV(env, class, method, arguments) : NULL;
    va_end(arguments);
    return has_failed() ? NULL : result;
}

/* As the java command decodes its arguments. */
static jstring decode(const char *text, jstring encoding) {
    jsize size = (jsize)strlen(text);

    jclass class = find_class("java/lang/String");
    jmethodID init = class ? (*env)->GetMethodID(env, class, "<init>", "([B" STRING ")V") : NULL;
    jbyteArray bytes = init ? (*env)->NewByteArray(env, size) : NULL;
    if (!bytes)
        return NULL;
    (*env)->SetByteArrayRegion(env, bytes, 0, size, (const jbyte *)text);
    return (*env)->NewObject(env, class, init, bytes, encoding);
}

static jobjectArray decode_all(char *const *texts, jstring encoding) {
    jobjectArray array = new_array("java/lang/String", strv_length(texts), NULL);

    for (jsize i = 0; !has_failed() && texts[i] && (*env)->PushLocalFrame(env, 4) == JNI_OK; i++) {
        jstring text = decode(texts[i], encoding);
        if (text)
            (*env)->SetObjectArrayElement(env, array, i, text);
        (void)(*env)->PopLocalFrame(env, NULL);
    }
    return array;
}

static int take_exception(const char *class_name, Error *error) {
    jthrowable thrown = (*env)->ExceptionOccurred(env);
    (*env)->ExceptionClear(env);

    jclass absence = find_class("java/lang/ClassNotFoundException");
    if (absence && (*env)->IsInstanceOf(env, thrown, absence))
        return error_set(error, ENOENT, "%s: no such command, or class on the class path",
                         class_name);

    jmethodID describe = find_method(thrown, "toString", "()" STRING);
    jstring text = describe ? (*env)->CallObjectMethod(env, thrown, describe) : NULL;
    const char *reason = has_failed() || !text ? NULL : (*env)->GetStringUTFChars(env, text, NULL);
    int r = error_set(error, ENOEXEC, "%s: %s", class_name, text_or(reason, "cannot be loaded"));
    if (reason)
        (*env)->ReleaseStringUTFChars(env, text, reason);
    return r;
}

/* By reflection, because JNI's own look-ups would initialise the class. */
static bool find_static_main(jstring name) {
    jobject loader = call_static("java/lang/ClassLoader", "getSystemClassLoader", "()" LOADER);
    main_class = call_static("java/lang/Class", "forName", "(" STRING "Z" LOADER ")" CLASS, name,
                             JNI_FALSE, loader);

    jobjectArray parameters = new_array("java/lang/Class", 1, find_class("[" STRING));
    jstring method_name = ascii_string("main");
    jmethodID get =
        find_method(main_class, "getMethod", "(" STRING "[" CLASS ")Ljava/lang/reflect/Method;");
    main_method =
        get ? (*env)->CallObjectMethod(env, main_class, get, method_name, parameters) : NULL;

    jmethodID modifiers = find_method(main_method, "getModifiers", "()I");
    return modifiers && (*env)->CallIntMethod(env, main_method, modifiers) & MODIFIER_STATIC;
}

int vm_prepare(char *const *argv, Error *error) {
    (void)(*env)->EnsureLocalCapacity(env, 64);
    jstring encoding = call_static("java/lang/System", "getProperty", "(" STRING ")" STRING,
                                   ascii_string("sun.jnu.encoding"));
    main_arguments = decode_all(argv + 1, encoding);
    bool is_static = find_static_main(decode(argv[0], encoding));
    if (has_failed())
        return take_exception(argv[0], error);
    if (!is_static)
        return error_set(error, ENOEXEC, "%s: its main method is not static", argv[0]);
    notify_offer(env, main_class);
    return 0;
}

int vm_run(void) {
    jmethodID method = (*env)->FromReflectedMethod(env, main_method);
    if (!has_failed())
        (*env)->CallStaticVoidMethod(env, main_class, method, main_arguments);
    int status = has_failed() ? EXIT_FAILURE : EXIT_SUCCESS;

    /* This hands an exception to the thread's handler, and wakes those who join the thread. */
    (void)(*vm)->DetachCurrentThread(vm);
    (void)(*vm)->DestroyJavaVM(vm);
    return status;
}
