/* Functions of the C library that the zygote program defines, for the sake of its crash handler. */
#include "zygote/preload/interpose.h"

#include <linux/prctl.h>
#include <linux/seccomp.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <sys/types.h>

#include "zygote/crash/handler.h"
#include "zygote/crash/signal-stack.h"

INTERPOSE(int, sigaction, int number, const struct sigaction *wanted, struct sigaction *previous) {
    if (wanted && wanted->sa_handler == SIG_DFL && crash_handler_for(number))
        wanted = crash_handler_for(number);
    int r = CALL(sigaction, number, wanted, previous);
    if (r == 0 && previous && crash_handler_is(previous->sa_handler))
        *previous = (struct sigaction){.sa_handler = SIG_DFL};
    return r;
}

static sighandler_t set_default_action(int number) {
    struct sigaction action = {.sa_handler = SIG_DFL};
    struct sigaction previous;

    return own_sigaction(number, &action, &previous) < 0 ? SIG_ERR : previous.sa_handler;
}

#define SETS_HANDLER(name)                                            \
    INTERPOSE(sighandler_t, name, int number, sighandler_t handler) { \
        if (handler == SIG_DFL && crash_handler_for(number))          \
            return set_default_action(number);                        \
        sighandler_t previous = CALL(name, number, handler);          \
        return crash_handler_is(previous) ? SIG_DFL : previous;       \
    }

SETS_HANDLER(signal)
SETS_HANDLER(__sysv_signal) /* signal(), in strict ISO C */

INTERPOSE(int, pthread_create, pthread_t *thread, const pthread_attr_t *attributes, ThreadMain *run,
          void *argument) {
    SignalStack *stack = crash_handler_is_active() ? signal_stack_new(run, argument) : NULL;
    if (!stack)
        return CALL(pthread_create, thread, attributes, run, argument);

    int r = CALL(pthread_create, thread, attributes, signal_stack_run_thread, stack);
    if (r != 0)
        signal_stack_free(stack);
    return r;
}

#define EXITS(name)                     \
    INTERPOSE(void, name, int status) { \
        crash_handler_delay_exit();     \
        CALL(name, status);             \
    }

EXITS(_exit)
EXITS(_Exit)

/* From glibc 2.41, abort() passes over a handler while SIGABRT is blocked, as when HotSpot dies. */
static void unblock_abort(void) {
    struct sigaction now;
    sigset_t blocked;

    sigemptyset(&blocked);
    sigaddset(&blocked, SIGABRT);
    if (CALL(sigaction, SIGABRT, NULL, &now) == 0 && crash_handler_is(now.sa_handler))
        (void)pthread_sigmask(SIG_UNBLOCK, &blocked, NULL);
}

INTERPOSE(void, abort, void) {
    unblock_abort();
    CALL(abort);
}

/* It ends in the library's own call of abort(), which cannot be interposed. */
INTERPOSE(void, __assert_fail, const char *text, const char *file, unsigned line,
          const char *function) {
    unblock_abort();
    CALL(__assert_fail, text, file, line, function);
}

/* Like the C library, these take every argument that there may be, given or not. */
#define TAKE_ARGUMENTS(array, count, last) \
    long array[count];                     \
    va_list rest;                          \
    va_start(rest, last);                  \
    for (int i = 0; i < (count); i++)      \
        (array)[i] = va_arg(rest, long);   \
    va_end(rest)

#define CONTROLS_PROCESS(name)                             \
    INTERPOSE(int, name, int option, ...) {                \
        TAKE_ARGUMENTS(a, 4, option);                      \
        if (option == PR_SET_SECCOMP)                      \
            crash_handler_heed_filter();                   \
        return CALL(name, option, a[0], a[1], a[2], a[3]); \
    }

CONTROLS_PROCESS(prctl)
#if __TIMESIZE == 32
CONTROLS_PROCESS(__prctl_time64)
#endif

INTERPOSE(long, syscall, long number, ...) {
    TAKE_ARGUMENTS(a, 6, number);
    if (number == SYS_seccomp && (unsigned)a[0] <= SECCOMP_SET_MODE_FILTER)
        crash_handler_heed_filter();
    return CALL(syscall, number, a[0], a[1], a[2], a[3], a[4], a[5]);
}
