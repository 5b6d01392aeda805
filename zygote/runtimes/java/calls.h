/*
 * Calling Java from the VM's main thread. JNI allows almost no call while an exception is pending.
 * So each of these does nothing then, and a series of them needs one check, at its end. They also
 * do nothing to a null object.
 */
#pragma once

#include <jni.h>

#include "common/cleanup.h"

#define STRING "Ljava/lang/String;"
#define CLASS "Ljava/lang/Class;"
#define OBJECT "Ljava/lang/Object;"
#define LOADER "Ljava/lang/ClassLoader;"

extern JNIEnv *jni;

bool java_has_failed(void);
/* Whether it had. */
bool java_forget_failure(void);

/* The references that are made after this last until the variable leaves its scope. */
#define JAVA_FRAME AUTO_DONE(java_frame_done) __attribute__((unused)) bool frame = java_frame_new()
bool java_frame_new(void);
void java_frame_done(const bool *frame);

jclass java_class(const char *name);
jobject java_new(const char *class_name, const char *signature, ...);
jobjectArray java_new_array(const char *class_name, size_t length, jobject element);
/* The result is in the member that the signature names: l, z or i. It is zero after a failure. */
jvalue java_call(jobject object, const char *name, const char *signature, ...);
jvalue java_call_static(const char *class_name, const char *name, const char *signature, ...);

/* As the java command decodes its arguments. */
jstring java_string(const char *text);
/* A new string, or NULL. */
char *java_text(jstring string);
/* As Class.forName() with the system's class loader. The name may have dots or slashes. */
jclass java_load(const char *name, bool initialises);
