#include "zygote/runtimes/java/notify.h"

#include "common/cleanup.h"
#include "common/unix-socket.h"

static bool send_state(const char *state) {
    const char *address = getenv("NOTIFY_SOCKET");

    auto_close int fd = address ? unix_socket_connect(address, SOCK_DGRAM) : -1;
    return fd >= 0 && TEMP_FAILURE_RETRY(send(fd, state, strlen(state), MSG_NOSIGNAL)) >= 0;
}

static jboolean JNICALL notify(JNIEnv *env, jclass main_class, jstring text) {
    const char *state = text ? (*env)->GetStringUTFChars(env, text, NULL) : NULL;
    if (!state)
        return false;

    bool was_sent = send_state(state);
    (*env)->ReleaseStringUTFChars(env, text, state);
    return was_sent;
}

void notify_offer(JNIEnv *env, jclass main_class) {
    const JNINativeMethod method = {"zygoteNotify", "(Ljava/lang/String;)Z", notify};

    if ((*env)->RegisterNatives(env, main_class, &method, 1) != JNI_OK)
        (*env)->ExceptionClear(env);
}
