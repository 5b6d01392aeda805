#include "zygote/crash/handler.h"

#include <poll.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "common/control/trace.h"
#include "common/launch/syscall-filter.h"
#include "common/process.h"
#include "common/unix-socket.h"
#include "zygote/crash/signal-stack.h"

static const int faults[] = {TRACE_SIGNALS};

/* The handler makes these directly, so that the list is exact. Signal stacks need the last four. */
static const char *const calls_needed[] = {
    "close",
    "connect",
    "getpid",
    "gettid",
    "ppoll",
    "prctl",
    "read",
    "sendto",
    "socket",
    "rt_sigaction",
    "rt_tgsigqueueinfo",
    "mmap",
    "mprotect",
    "munmap",
    "sigaltstack",
};

static struct sigaction action;
static struct sockaddr_un supervisor;
static int supervisor_length;
static bool is_active;
static bool is_in_app;
/* A pid and not a flag, since a child of vfork() shares this memory. */
static atomic_long dying;

/* With no descriptor it only sleeps. */
static bool await_input(int fd) {
    struct pollfd input = {fd, POLLIN};
    long timeout[2] = {TRACE_DEADLINE / USEC_PER_SEC, 0};
    long r;

    while ((r = syscall(SYS_ppoll, &input, 1L, timeout, NULL, 0L)) < 0 && errno == EINTR)
        continue;
    return r > 0;
}

/* Longer than both waits of the thread that is held, which then ends the process. */
static void await_death(void) {
    for (int i = 0; i < 3; i++)
        (void)await_input(-1);
}

static int open_socket(void) {
    const long type = SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK;

    long fd = syscall(SYS_socket, (long)AF_UNIX, type, 0L);
    /* A leak of descriptors is a common cause of a crash, and it will read no more input. */
    if (fd < 0 && errno == EMFILE && syscall(SYS_close, (long)STDIN_FILENO) == 0)
        fd = syscall(SYS_socket, (long)AF_UNIX, type, 0L);
    return (int)fd;
}

static void await_tracer(int32_t tid) {
    long fd = open_socket();
    int32_t tracer;

    if (fd >= 0 && syscall(SYS_connect, fd, &supervisor, (long)supervisor_length) == 0 &&
        await_input((int)fd) && syscall(SYS_read, fd, &tracer, sizeof(tracer)) == sizeof(tracer)) {
        (void)syscall(SYS_prctl, (long)PR_SET_PTRACER, (long)tracer, 0L, 0L, 0L);
        if (syscall(SYS_sendto, fd, &tid, sizeof(tid), (long)MSG_NOSIGNAL, NULL, 0L) > 0)
            (void)await_input((int)fd);
    }
    if (fd >= 0)
        (void)syscall(SYS_close, fd);
}

/* In the kernel's structure the handler comes first, and all zeroes is the default. */
static void restore_default(int number) {
    static const uintptr_t none[8];

    (void)syscall(SYS_rt_sigaction, (long)number, none, NULL, (long)NSIG / 8);
}

static void on_fault(int number, siginfo_t *info, void *context) {
    int saved = errno;
    long pid = syscall(SYS_getpid);
    long tid = syscall(SYS_gettid);

    /* The first thread to crash decides how the process ends. */
    if (atomic_exchange(&dying, pid) != pid)
        await_tracer((int32_t)tid);
    else
        await_death();

    /* It is blocked until the return, so the core has this siginfo and the fault's registers. */
    restore_default(number);
    if (syscall(SYS_rt_tgsigqueueinfo, pid, tid, (long)number, info) < 0)
        (void)raise(number);
    errno = saved;
}

void crash_handler_delay_exit(void) {
    long pid = atomic_load(&dying);

    if (pid != 0 && pid == syscall(SYS_getpid))
        await_death();
}

/* sigaction() turns SIG_DFL into the handler for as long as that is active, and not otherwise. */
static void renew_default_actions(void) {
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        struct sigaction now;
        if (sigaction(faults[i], NULL, &now) == 0 && now.sa_handler == SIG_DFL)
            (void)sigaction(faults[i], &now, NULL);
    }
}

void crash_handler_install(void) {
    const char *address = getenv(TRACE_SOCKET_VARIABLE);

    if (!address || process_is_emulated())
        return;
    supervisor_length = unix_socket_address(address, &supervisor);
    if (supervisor_length < 0)
        return;
    action = (struct sigaction){.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    sigfillset(&action.sa_mask);
    signal_stacks_init();
    (void)atexit(crash_handler_delay_exit);
    is_active = true;
    renew_default_actions();
}

static void withdraw(void) {
    is_active = false;
    renew_default_actions();
}

void crash_handler_heed_profile(const char *seccomp) {
    const SyscallFilter *filter;

    if (!is_active || !seccomp || syscall_filter_prepare(seccomp, &filter, NULL) < 0)
        return;
    for (size_t i = 0; is_active && i < ARRAY_SIZE(calls_needed); i++)
        if (!syscall_filter_allows(filter, calls_needed[i]))
            withdraw();
}

void crash_handler_enter_app(void) {
    is_in_app = true;
}

void crash_handler_heed_filter(void) {
    if (is_active && is_in_app)
        withdraw();
}

bool crash_handler_is_active(void) {
    return is_active;
}

const struct sigaction *crash_handler_for(int number) {
    return is_active && trace_signal_is_fault(number) ? &action : NULL;
}

bool crash_handler_is(sighandler_t handler) {
    return handler != SIG_DFL && handler == action.sa_handler;
}
