#include "zygote/runtimes/java/launcher.h"

#include <pthread.h>

#include "common/parse.h"
#include "common/text.h"
#include "zygote/runtimes/java/vm.h"

/* The VM complains of less, but needs this much in order to. */
#define STACK_SIZE_MIN ((uint64_t)256 << 10)

static struct {
    const JavaCommand *command;
    bool is_lenient;
    Error *error;
    int result;
    pthread_t thread;
    pthread_barrier_t meeting; /* once when it is prepared, and once more when it is to run */
} launcher;

static void *launch(void *unused) {
    int r = vm_start(launcher.command->options.items, launcher.is_lenient, launcher.error);
    launcher.result = r < 0 ? r : vm_prepare(launcher.command->argv, launcher.error);
    (void)pthread_barrier_wait(&launcher.meeting);
    (void)pthread_barrier_wait(&launcher.meeting);
    launcher.result = vm_run();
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
    r = pthread_create(&launcher.thread, &attributes, launch, NULL);
    (void)pthread_attr_destroy(&attributes);
    return r;
}

int launcher_prepare(const JavaCommand *command, bool is_lenient, Error *error) {
    launcher.command = command;
    launcher.is_lenient = is_lenient;
    launcher.error = error;

    int r = pthread_barrier_init(&launcher.meeting, NULL, 2);
    if (r == 0)
        r = start_thread(command->options.items);
    if (r != 0)
        return error_errno(error, r, "cannot start a thread for the Java VM");
    (void)pthread_barrier_wait(&launcher.meeting);
    return launcher.result;
}

int launcher_run(void) {
    (void)pthread_barrier_wait(&launcher.meeting);
    (void)pthread_join(launcher.thread, NULL);
    return launcher.result;
}
