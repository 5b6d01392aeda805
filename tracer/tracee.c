#include "tracer/tracee.h"

#include <poll.h>
#include <sys/ptrace.h>
#include <sys/wait.h>

#include "common/fs.h"
#include "common/text.h"
#include "tracer/report.h"

/* A thread that only lacks a processor will stop. One that sleeps through the request will not. */
#define PATIENCE_WITH_SLEEPERS (100 * USEC_PER_MSEC)
#define STATUS_SIZE_MAX ((size_t)1 << 20)

int status_read(pid_t pid, char **ret) {
    char path[32];

    snprintf(path, sizeof(path), "/proc/%d/status", pid);
    return file_read(AT_FDCWD, path, STATUS_SIZE_MAX, ret, NULL);
}

const char *status_field(const char *status, const char *name) {
    char key[32];

    int length = snprintf(key, sizeof(key), "\n%s:\t", name);
    const char *row = strstr(status, key);
    return row ? row + length : "";
}

bool tracee_has_thread(const Tracee *tracee, pid_t tid) {
    for (size_t i = 0; i < tracee->n_threads; i++)
        if (tracee->threads[i].tid == tid)
            return true;
    return false;
}

static int seize_thread(Tracee *tracee, pid_t tid, bool stops) {
    Thread *thread = &tracee->threads[tracee->n_threads];
    char file[32];

    /* This also shows that the thread is of this process. */
    *thread = (Thread){.tid = tid};
    snprintf(file, sizeof(file), "task/%d/comm", tid);
    if (proc_read(tracee->process.pid, file, thread->name, sizeof(thread->name)) < 0)
        return -ESRCH;
    thread->name[strcspn(thread->name, "\n")] = '\0';

    if (ptrace(PTRACE_SEIZE, tid, NULL, NULL) < 0)
        return -errno;
    if (stops)
        (void)ptrace(PTRACE_INTERRUPT, tid, NULL, NULL);
    tracee->n_threads++;
    return 0;
}

/* Returns the last failure. */
static int seize_new_threads(Tracee *tracee) {
    char path[32];
    int failure = -ESRCH;

    snprintf(path, sizeof(path), "/proc/%d/task", tracee->process.pid);
    auto_closedir DIR *task = opendir(path);
    for (pid_t tid; task && tracee->n_threads < TRACEE_THREADS_MAX && (tid = process_next(task));) {
        int r = tracee_has_thread(tracee, tid) ? 0 : seize_thread(tracee, tid, true);
        failure = r < 0 ? r : failure;
    }
    return failure;
}

static int explain_refusal(pid_t pid, int code, Error *error) {
    auto_free char *status = NULL;
    long tracer = 0;

    if (code != -EPERM && code != -EACCES)
        return error_errno(error, code, "cannot attach to it");
    if (status_read(pid, &status) >= 0)
        tracer = strtol(status_field(status, "TracerPid"), NULL, 10);
    if (tracer != 0)
        return error_set(error, code, "process %ld is tracing it already", tracer);
    return error_set(error, code,
                     "ptrace is refused; that needs CAP_SYS_PTRACE, or the same user and a "
                     "kernel.yama.ptrace_scope that allows it");
}

static int open_entry(const Tracee *tracee, const char *name, int flags) {
    char path[32];

    snprintf(path, sizeof(path), "/proc/%d/%s", tracee_live_id(tracee), name);
    return or_errno(open(path, flags | O_CLOEXEC));
}

int tracee_seize(Tracee *tracee, pid_t crashing, Error *error) {
    tracee->has_crashed = crashing != 0;
    int r = crashing ? seize_thread(tracee, crashing, false) : 0;
    /* Until they are all held, they can make more. */
    for (size_t before = SIZE_MAX; r >= 0 && before != tracee->n_threads;) {
        before = tracee->n_threads;
        int failure = seize_new_threads(tracee);
        r = tracee->n_threads == 0 ? failure : 0;
    }
    /* If so, the pid may have been somebody else's. */
    if (process_has_exited(&tracee->process))
        return error_set(error, ESRCH, "it has ended");
    if (r < 0)
        return explain_refusal(tracee->process.pid, r, error);
    if (tracee->n_threads == TRACEE_THREADS_MAX)
        report_note("Only the first %d threads were looked at.", TRACEE_THREADS_MAX);

    tracee->root_fd = open_entry(tracee, "root", O_PATH);
    tracee->directory_fd = open_entry(tracee, "cwd", O_PATH);
    tracee->memory_fd = open_entry(tracee, "mem", O_RDONLY);
    return 0;
}

/* Returns whether there is reason to wait for it. */
static bool check_stop(Tracee *tracee, Thread *thread, usec_t waited) {
    siginfo_t info = {0};
    auto_free char *status = NULL;

    /* Without WNOWAIT the kernel would forget the signal if the tracer were killed. */
    if (thread->is_stopped || waitid(P_PID, (id_t)thread->tid, &info,
                                     WSTOPPED | WEXITED | WNOHANG | WNOWAIT | __WALL) < 0)
        return false;
    if (info.si_pid != 0) {
        thread->is_stopped = info.si_code == CLD_TRAPPED;
        thread->signal = thread->is_stopped && info.si_status < NSIG ? info.si_status : 0;
        tracee->was_stopped |=
            info.si_status >> 8 == PTRACE_EVENT_STOP && (info.si_status & 0xff) != SIGTRAP;
        return false;
    }
    if (waited < PATIENCE_WITH_SLEEPERS)
        return true;
    /* The crashing thread is on its way to its signal, even if it waits for a page. */
    bool is_crashing = tracee->has_crashed && thread == tracee->threads;
    return waited < tracee->patience / 2 && status_read(thread->tid, &status) >= 0 &&
           !strchr(is_crashing ? "ZX" : "DZX", status_field(status, "State")[0]);
}

void tracee_await_stops(Tracee *tracee) {
    usec_t start = usec_now();

    for (;;) {
        bool waits = false;
        for (size_t i = 0; i < tracee->n_threads; i++)
            waits |= check_stop(tracee, &tracee->threads[i], usec_now() - start);
        if (!waits)
            return;
        (void)poll(NULL, 0, 1);
    }
}

void tracee_release(const Tracee *tracee) {
    for (size_t i = 0; i < tracee->n_threads; i++)
        (void)ptrace(PTRACE_DETACH, tracee->threads[i].tid, NULL, (long)tracee->threads[i].signal);
}

bool tracee_read(const Tracee *tracee, uintptr_t address, void *buffer, size_t size) {
    return pread(tracee->memory_fd, buffer, size, (off_t)address) == (ssize_t)size;
}
