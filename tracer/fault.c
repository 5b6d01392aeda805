#include "tracer/fault.h"

#include <inttypes.h>
#include <sys/ptrace.h>

#include "tracer/report.h"

#define ANY_SIGNAL 0
/* How far from the stack pointer a function reaches, with a push or into its red zone. */
#define STACK_REACH 4096
#define CODE(number, code) \
    { number, code, #code }
/* The kernel's, which the C library does not define. */
#define SYS_SECCOMP 1

static const struct {
    int signal;
    int code;
    const char *name;
} codes[] = {
    CODE(ANY_SIGNAL, SI_USER),   CODE(ANY_SIGNAL, SI_QUEUE), CODE(ANY_SIGNAL, SI_TKILL),
    CODE(ANY_SIGNAL, SI_KERNEL), CODE(ANY_SIGNAL, SI_TIMER), CODE(SIGSEGV, SEGV_MAPERR),
    CODE(SIGSEGV, SEGV_ACCERR),  CODE(SIGSEGV, SEGV_PKUERR), CODE(SIGBUS, BUS_ADRALN),
    CODE(SIGBUS, BUS_ADRERR),    CODE(SIGBUS, BUS_OBJERR),   CODE(SIGBUS, BUS_MCEERR_AR),
    CODE(SIGFPE, FPE_INTDIV),    CODE(SIGFPE, FPE_INTOVF),   CODE(SIGFPE, FPE_FLTDIV),
    CODE(SIGFPE, FPE_FLTOVF),    CODE(SIGFPE, FPE_FLTUND),   CODE(SIGFPE, FPE_FLTINV),
    CODE(SIGILL, ILL_ILLOPC),    CODE(SIGILL, ILL_ILLOPN),   CODE(SIGILL, ILL_ILLTRP),
    CODE(SIGILL, ILL_PRVOPC),    CODE(SIGTRAP, TRAP_BRKPT),  CODE(SIGTRAP, TRAP_TRACE),
    CODE(SIGSYS, SYS_SECCOMP),
};

static void report_code(const siginfo_t *info) {
    for (size_t i = 0; i < ARRAY_SIZE(codes); i++)
        if (codes[i].code == info->si_code &&
            (codes[i].signal == ANY_SIGNAL || codes[i].signal == info->si_signo)) {
            report_add(TRACE_CODE, "%s", codes[i].name);
            return;
        }
    report_add(TRACE_CODE, "%d", info->si_code);
}

static bool read_fault(const Tracee *tracee, siginfo_t *ret) {
    const Thread *thread = &tracee->threads[0];

    return trace_signal_is_fault(thread->signal) &&
           ptrace(PTRACE_GETSIGINFO, thread->tid, NULL, ret) >= 0;
}

/* The innermost function could not touch its own frame. Jumping into it is another fault. */
bool fault_is_overflow(const Tracee *tracee, const Stack *stack) {
    siginfo_t info;

    if (!read_fault(tracee, &info) || info.si_signo != SIGSEGV || stack->depth == 0 ||
        stack->pointers[0] == 0 || (info.si_code != SEGV_MAPERR && info.si_code != SEGV_ACCERR))
        return false;
    uint64_t address = (uintptr_t)info.si_addr;
    uint64_t end = stack->pointers[1] != 0 ? stack->pointers[1] : stack->pointers[0] + STACK_REACH;
    return address + STACK_REACH >= stack->pointers[0] && address < end &&
           address != stack->addresses[0];
}

void fault_report(const Tracee *tracee, pid_t supervisor) {
    siginfo_t info;

    if (!read_fault(tracee, &info))
        return;
    report_code(&info);

    bool was_sent = info.si_code == SI_USER || info.si_code == SI_QUEUE || info.si_code == SI_TKILL;
    /* The supervisor knows on whose behalf it sent one. */
    if (was_sent && info.si_pid != tracee->process.pid && info.si_pid != supervisor)
        report_note("The signal was sent by process %d of user %u.", info.si_pid, info.si_uid);
    if (info.si_code <= 0 || info.si_code == SI_KERNEL)
        return;
    if (info.si_signo == SIGSYS)
        report_note("A seccomp filter trapped system call %d.", info.si_syscall);
    else
        report_add(TRACE_ADDRESS, "%" PRIxPTR, (uintptr_t)info.si_addr);
}
