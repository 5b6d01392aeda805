#include "zygote/runtimes/java/launcher.h"

#include <pthread.h>

#include "common/parse.h"
#include "common/text.h"

/* The VM complains of less, but needs this much in order to. */
#define STACK_SIZE_MIN ((uint64_t)256 << 10)

static struct {
    LauncherStep *step;
    const JavaCommand *command;
    Error *error;
    int result;
    bool has_thread;
    pthread_t thread;
    pthread_barrier_t meeting; /* before each step, and after it */
} launcher;

static void *take_steps(void *unused) {
    for (;;) {
        (void)pthread_barrier_wait(&launcher.meeting);
        launcher.result = launcher.step(launcher.command, launcher.error);
        (void)pthread_barrier_wait(&launcher.meeting);
    }
    return NULL;
}

static int start_thread(char *const *options) {
    pthread_attr_t attributes;
    uint64_t size;

    int r = pthread_attr_init(&attributes);
    if (r != 0)
        return r;
    STRV_FOREACH(option, options)
        if (text_after(option, "-Xss") && parse_size(text_after(option, "-Xss"), &size) >= 0)
            (void)pthread_attr_setstacksize(&attributes, (size_t)MAX(size, STACK_SIZE_MIN));
    r = pthread_create(&launcher.thread, &attributes, take_steps, NULL);
    (void)pthread_attr_destroy(&attributes);
    return r;
}

int launcher_call(LauncherStep *step, const JavaCommand *command, Error *error) {
    if (!launcher.has_thread) {
        int r = pthread_barrier_init(&launcher.meeting, NULL, 2);
        if (r == 0)
            r = start_thread(command->options.items);
        if (r != 0)
            return error_errno(error, r, "cannot start a thread for the Java VM");
        launcher.has_thread = true;
    }

    launcher.step = step;
    launcher.command = command;
    launcher.error = error;
    (void)pthread_barrier_wait(&launcher.meeting);
    (void)pthread_barrier_wait(&launcher.meeting);
    return launcher.result;
}
