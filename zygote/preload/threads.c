#include "zygote/preload/threads.h"

#include <pthread.h>
#include <sys/stat.h>

#include "common/usec.h"

/* The kernel still counts a thread for a moment after pthread_join() has returned. */
#define EXIT_PATIENCE USEC_PER_SEC
#define EXIT_POLL_USEC 100

static int n_own_threads;
static bool is_checking; /* the handler also runs when an app forks */
static bool was_running;

static int count_threads(void) {
    struct stat tasks;

    /* A directory has two links, and one more for each directory in it. */
    return stat("/proc/self/task", &tasks) < 0 ? -errno : (int)tasks.st_nlink - 2;
}

bool threads_are_running(void) {
    return n_own_threads > 0 && count_threads() > n_own_threads;
}

static void check_threads(void) {
    if (!is_checking)
        return;

    /* One that outlasted the wait last time is not waited for again. */
    usec_t deadline = usec_now() + (was_running ? 0 : EXIT_PATIENCE);
    while ((was_running = threads_are_running()) && usec_now() < deadline)
        usleep(EXIT_POLL_USEC);
}

int threads_watch(Error *error) {
    if (n_own_threads > 0)
        return 0;

    int count = count_threads();
    if (count < 0)
        return error_errno(error, count, "cannot count threads in /proc/self/task");
    if (pthread_atfork(check_threads, NULL, NULL) != 0)
        return error_oom(error);
    n_own_threads = count;
    return 0;
}

pid_t threads_checked_fork(bool *ret_lost) {
    is_checking = true;
    pid_t pid = or_errno(fork());
    is_checking = false;
    *ret_lost = was_running;
    return pid;
}
