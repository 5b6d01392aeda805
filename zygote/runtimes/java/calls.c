#include "zygote/runtimes/java/calls.h"

#include <stdarg.h>

#define FRAME_CAPACITY 64

JNIEnv *jni;

bool java_has_failed(void) {
    return (*jni)->ExceptionCheck(jni);
}

bool java_forget_failure(void) {
    bool had_failed = java_has_failed();

    (*jni)->ExceptionClear(jni);
    return had_failed;
}

bool java_frame_new(void) {
    return (*jni)->PushLocalFrame(jni, FRAME_CAPACITY) == JNI_OK;
}

void java_frame_done(const bool *frame) {
    if (*frame)
        (void)(*jni)->PopLocalFrame(jni, NULL);
}

jclass java_class(const char *name) {
    return java_has_failed() ? NULL : (*jni)->FindClass(jni, name);
}

jobject java_new(const char *class_name, const char *signature, ...) {
    va_list arguments;

    jclass class = java_class(class_name);
    jmethodID init = class ? (*jni)->GetMethodID(jni, class, "<init>", signature) : NULL;
    va_start(arguments, signature);
    jobject object = init ? (*jni)->NewObjectV(jni, class, init, arguments) : NULL;
    va_end(arguments);
    (*jni)->DeleteLocalRef(jni, class);
    return java_has_failed() ? NULL : object;
}

jobjectArray java_new_array(const char *class_name, size_t length, jobject element) {
    jclass class = java_class(class_name);
    return class ? (*jni)->NewObjectArray(jni, (jsize)length, class, element) : NULL;
}

static char result_type(const char *signature) {
    return strchr(signature, ')')[1];
}

jvalue java_call(jobject object, const char *name, const char *signature, ...) {
    jvalue result = {.j = 0};
    va_list arguments;

    if (!object || java_has_failed())
        return result;
    jclass class = (*jni)->GetObjectClass(jni, object);
    jmethodID method = (*jni)->GetMethodID(jni, class, name, signature);
    (*jni)->DeleteLocalRef(jni, class);
    if (!method)
        return result;

    va_start(arguments, signature);
    if (result_type(signature) == 'V')
        (*jni)->CallVoidMethodV(jni, object, method, arguments);
    else if (result_type(signature) == 'Z')
        result.z = (*jni)->CallBooleanMethodV(jni, object, method, arguments);
    else if (result_type(signature) == 'I')
        result.i = (*jni)->CallIntMethodV(jni, object, method, arguments);
    else
        result.l = (*jni)->CallObjectMethodV(jni, object, method, arguments);
    va_end(arguments);
    return java_has_failed() ? (jvalue){.j = 0} : result;
}

jvalue java_call_static(const char *class_name, const char *name, const char *signature, ...) {
    jvalue result = {.j = 0};
    va_list arguments;

    jclass class = java_class(class_name);
    jmethodID method = class ? (*jni)->GetStaticMethodID(jni, class, name, signature) : NULL;
    va_start(arguments, signature);
    if (method && result_type(signature) == 'I')
        result.i = (*jni)->CallStaticIntMethodV(jni, class, method, arguments);
    else if (method)
        result.l = (*jni)->CallStaticObjectMethodV(jni, class, method, arguments);
    va_end(arguments);
    (*jni)->DeleteLocalRef(jni, class);
    return java_has_failed() ? (jvalue){.j = 0} : result;
}

/* That of arguments and file names. */
static jstring native_encoding(void) {
    static jstring encoding;

    if (encoding || java_has_failed())
        return encoding;
    jstring name = (*jni)->NewStringUTF(jni, "sun.jnu.encoding");
    jobject value =
        java_call_static("java/lang/System", "getProperty", "(" STRING ")" STRING, name).l;
    encoding = value ? (*jni)->NewGlobalRef(jni, value) : NULL;
    return encoding;
}

jstring java_string(const char *text) {
    jsize size = (jsize)strlen(text);

    jstring encoding = native_encoding();
    jbyteArray bytes = java_has_failed() ? NULL : (*jni)->NewByteArray(jni, size);
    if (!bytes)
        return NULL;
    (*jni)->SetByteArrayRegion(jni, bytes, 0, size, (const jbyte *)text);
    jstring string = java_new("java/lang/String", "([B" STRING ")V", bytes, encoding);
    (*jni)->DeleteLocalRef(jni, bytes);
    return string;
}

char *java_text(jstring string) {
    jbyteArray bytes = java_call(string, "getBytes", "(" STRING ")[B", native_encoding()).l;
    if (!bytes)
        return NULL;

    jsize size = (*jni)->GetArrayLength(jni, bytes);
    char *text = calloc((size_t)size + 1, 1);
    if (text)
        (*jni)->GetByteArrayRegion(jni, bytes, 0, size, (jbyte *)text);
    (*jni)->DeleteLocalRef(jni, bytes);
    return text;
}

jclass java_load(const char *name, bool initialises) {
    jstring dotted = java_call(java_string(name), "replace", "(CC)" STRING, '/', '.').l;
    jobject loader =
        java_call_static("java/lang/ClassLoader", "getSystemClassLoader", "()" LOADER).l;
    return java_call_static("java/lang/Class", "forName", "(" STRING "Z" LOADER ")" CLASS, dotted,
                            initialises, loader)
        .l;
}
