#include "zygote/runtimes/java/notify.h"

#include "common/cleanup.h"
#include "common/unix-socket.h"

static jboolean JNICALL notify(JNIEnv *env, jclass main_class, jstring text) {
    const char *state = text ? (*env)->GetStringUTFChars(env, text, NULL) : NULL;
    if (!state)
        return false;

    const char *address = getenv("NOTIFY_SOCKET");
    bool was_sent = address && unix_socket_send_text(address, state) >= 0;
    (*env)->ReleaseStringUTFChars(env, text, state);
    return was_sent;
}

void notify_offer(JNIEnv *env, jclass main_class) {
    const JNINativeMethod method = {"zygoteNotify", "(Ljava/lang/String;)Z", notify};

    if ((*env)->RegisterNatives(env, main_class, &method, 1) != JNI_OK)
        (*env)->ExceptionClear(env);
}
