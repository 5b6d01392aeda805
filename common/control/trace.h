/*
 * How a backtrace is taken: what the crash handler, the supervisor and zygote-trace agree on.
 *
 *   handler      connects to the supervisor's SOCK_SEQPACKET socket
 *   supervisor   learns who that is from the kernel, and hands the connection to a new tracer
 *   tracer       sends its pid, for Yama
 *   handler      sends the id of the crashing thread
 *   tracer       attaches, and closes the connection
 *   handler      queues the signal again, with the default action, and returns
 *   tracer       sees it arrive, with the registers of the fault; reports, and lets it through
 *
 * Each id is an int32_t. Whenever the connection closes early, the process simply dies.
 */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>

#include "common/usec.h"

#define TRACE_PROGRAM "zygote-trace"
/* Tells a zygote the socket's address. Its children do not see it. */
#define TRACE_SOCKET_VARIABLE "ZYGOTE_TRACE_SOCKET"
/* For a slow, busy device. A tracer that makes no progress is given up much sooner. */
#define TRACE_DEADLINE (30 * USEC_PER_SEC)

/* The signals that mean a fault. */
#define TRACE_SIGNALS SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP

/* What the tracer inherits. Its arguments are "crash" or "hang", the pid, and its time in µs. */
enum {
    TRACE_FD_REPORT = 3,
    TRACE_FD_PROCESS,    /* a pidfd */
    TRACE_FD_CONNECTION, /* only for a crash */
};

/* The report is lines of text, each of which starts with one of these. */
#define TRACE_LINE "line "       /* of the backtrace */
#define TRACE_NOTE "note "       /* what could not be had, or where there is more */
#define TRACE_CODE "code "       /* the signal's, as SEGV_MAPERR */
#define TRACE_ADDRESS "address " /* of the fault, in hexadecimal */
#define TRACE_END "end"          /* it is whole; a crashed process dies only after this */
#define TRACE_REPORT_MAX (256 * 1024)

static inline bool trace_signal_is_fault(int number) {
    static const int faults[] = {TRACE_SIGNALS};

    for (size_t i = 0; i < sizeof(faults) / sizeof(faults[0]); i++)
        if (faults[i] == number)
            return true;
    return false;
}
