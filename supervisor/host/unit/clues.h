/* What is learnt of a process as it hangs or dies, and waits for its crash record. */
#pragma once

#include "common/strv.h"
#include "supervisor/host/process/trace.h"

typedef struct OperatorsSignal {
    int number; /* 0 is none */
    uid_t uid;
    usec_t sent_at;
} OperatorsSignal;

/* All zeroes is empty. The text need not be escaped. */
typedef struct Clues {
    char *signal_code; /* as "SEGV_MAPERR", or NULL */
    bool has_fault_address;
    uint64_t fault_address;
    StrvBuilder backtrace; /* lines, as they are to be shown */
    StrvBuilder notes;     /* sentences, such as how to get the core */
    bool was_traced;
    OperatorsSignal last_signal;
} Clues;

/* Ends the trace, and adds what it has found. */
void clues_take_trace(Clues *clues, Trace *trace);
/* The process has ended. Notes what an operator sent it, unless that is long past. */
void clues_note_operator(Clues *clues);

static inline void clues_done(Clues *clues) {
    free(clues->signal_code);
    strv_builder_done(&clues->backtrace);
    strv_builder_done(&clues->notes);
    *clues = (Clues){0};
}
