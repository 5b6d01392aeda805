#include "zygote/runtimes/java/rehearsal.h"

#include "common/text.h"
#include "zygote/runtimes/java/calls.h"

static const struct {
    const char *name;
    jsize size;
    const unsigned char *bytes;
} classes[] = {
#include "zygote/runtimes/java/rehearsal-classes.h"
};

/* In a loader of their own, where no app can find them. */
static jclass define_classes(const char *wanted) {
    jobject platform =
        java_call_static("java/lang/ClassLoader", "getPlatformClassLoader", "()" LOADER).l;
    jobject loader = java_new("java/security/SecureClassLoader", "(" LOADER ")V", platform);
    jclass found = NULL;

    for (size_t i = 0; i < ARRAY_SIZE(classes) && !java_has_failed(); i++) {
        jclass class = (*jni)->DefineClass(jni, NULL, loader, (const jbyte *)classes[i].bytes,
                                           classes[i].size);
        if (text_equal(classes[i].name, wanted))
            found = class;
    }
    return java_has_failed() ? NULL : found;
}

int rehearse(const char *name, Error *error) {
    JAVA_FRAME;

    jclass class = define_classes(name);
    jmethodID method = class ? (*jni)->GetStaticMethodID(jni, class, "rehearse", "()V") : NULL;
    if (method)
        (*jni)->CallStaticVoidMethod(jni, class, method);
    return java_forget_failure() || !method ? error_set(error, EAGAIN, "its rehearsal failed") : 0;
}
