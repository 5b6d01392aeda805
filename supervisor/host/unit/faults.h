/* Hears from the crash handlers of zygotes and of all that they fork, and has the stacks taken. */
#pragma once

#include "supervisor/host/unit/unit.h"

/* All zeroes is closed. */
struct Faults {
    const Site *site;
    sd_event_source *listener;
    sd_event_source *retry;
    char address[32];
    Vector pending;
    /* Of processes that get no record, and whose stacks go to the log. */
    usec_t logging_since;
    unsigned n_logged;
};

/* A failure costs only the backtraces, and is logged. */
void faults_open(Faults *faults, const Site *site);
void faults_close(Faults *faults);
bool faults_is_holding(const Faults *faults, pid_t pid);
/* How long a tracer may keep a service from ending: a part of what it may take to stop. */
usec_t faults_patience_with(const Unit *unit);

/* The unit's main process or one of its apps has ended: gives its stacks, or why there are none. */
void faults_account_for(const Unit *unit, pid_t pid, ExitStatus status, Clues *clues);
/* If the unit is emulated, says what that costs. Returns whether it is. */
bool faults_explain_emulation(const Unit *unit, Clues *clues);
