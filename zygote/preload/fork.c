/* Forking, with the hooks of libraries and runtimes on either side. */
#include <sys/wait.h>

#include "common/fs.h"
#include "zygote/preload/internal.h"
#include "zygote/preload/native.h"
#include "zygote/preload/pages.h"
#include "zygote/preload/threads.h"

#define CALL_RUNTIMES(preload, function)                          \
    for (int id = 0; id < N_RUNTIMES; id++) {                     \
        const Runtime *runtime = (preload)->runtimes[id].started; \
        if (runtime && runtime->function)                         \
            runtime->function();                                  \
    }

/* A runtime may call libraries, so its hooks are the outer ones. */
static pid_t fork_with_hooks(Preload *preload, bool keep_child, bool *ret_lost_threads) {
    CALL_RUNTIMES(preload, pre_fork)
    libraries_call(&preload->libraries, HOOK_PRE_FORK);
    fflush(NULL);

    pid_t pid = threads_checked_fork(ret_lost_threads);
    bool is_unwanted = !keep_child || *ret_lost_threads;
    if (pid == 0) {
        if (is_unwanted)
            _exit(EXIT_SUCCESS);
        libraries_call(&preload->libraries, HOOK_POST_FORK_CHILD);
        CALL_RUNTIMES(preload, post_fork_child)
        return 0;
    }

    libraries_call(&preload->libraries, HOOK_POST_FORK_PARENT);
    CALL_RUNTIMES(preload, post_fork_parent)
    if (pid > 0 && is_unwanted) {
        /* It may be stuck in a fork handler, on a lock of the thread that it lacks. */
        (void)kill(pid, SIGKILL);
        (void)TEMP_FAILURE_RETRY(waitpid(pid, NULL, 0));
    }
    return pid;
}

bool preload_fork_loses_threads(Preload *preload) {
    bool lost_threads = false;

    if (threads_are_running())
        (void)fork_with_hooks(preload, false, &lost_threads);
    return lost_threads;
}

pid_t preload_fork(Preload *preload, Error *error) {
    bool lost_threads;

    pid_t pid = fork_with_hooks(preload, true, &lost_threads);
    if (pid < 0)
        return error_errno(error, pid, "cannot fork");
    if (lost_threads)
        return error_set(error, EDEADLK,
                         "cannot fork: preloaded code has started a thread in the zygote");
    return pid;
}

const RuntimeSpares *preload_spares(const Preload *preload) {
    const Runtime *java = preload->runtimes[RUNTIME_JAVA].started;
    return java ? java->spares : NULL;
}

int preload_close_others(const Preload *preload, const int *keep, size_t n_keep) {
    const Descriptors *descriptors = &preload->descriptors;
    auto_free int *all = calloc(n_keep + descriptors->n_kept, sizeof(int));
    if (!all)
        return -ENOMEM;

    memcpy(all, keep, n_keep * sizeof(int));
    for (size_t i = 0; i < descriptors->n_kept; i++)
        all[n_keep + i] = descriptors->kept[i].fd;
    return fd_close_others(all, n_keep + descriptors->n_kept);
}

bool preload_has_files_to_survey(const Preload *preload) {
    return preload->runtimes[RUNTIME_PYTHON].started;
}

int preload_survey_files(Preload *preload, FileCover *cover, void *userdata) {
    return preload->runtimes[RUNTIME_PYTHON].started->survey_files(cover, userdata);
}

void preload_trust_survey(Preload *preload) {
    CALL_RUNTIMES(preload, trust_survey)
}

void preload_warm_up(Preload *preload) {
    CALL_RUNTIMES(preload, warm_up)
    native_reset_libc(program_invocation_name);
    pages_map_code(&preload->libraries);
    pages_touch_ahead();
}
