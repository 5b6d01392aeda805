/* A sequence of faults, and the scenario that it stands for. */
#pragma once

#include "zygotectl/policy-testing/scenario/scenario.h"

#define PLAN_FAULTS_MAX 12

typedef enum FaultKind {
    FAULT_KILL,
    FAULT_EXIT, /* with status 0 */
    FAULT_HANG,
    /* These last a while, and then the service is well again. */
    FAULT_CRASH_LOOP,
    FAULT_NEVER_READY,
    FAULT_BROKEN_AT_BOOT, /* a crash loop from the very start */
    N_FAULT_KINDS,
} FaultKind;

typedef struct Fault {
    FaultKind kind;
    const ServiceConfig *service;
    usec_t pause; /* since the one before */
} Fault;

typedef struct Plan {
    Fault faults[PLAN_FAULTS_MAX];
    size_t count;
} Plan;

static inline bool fault_lasts(const Fault *fault) {
    return fault->kind >= FAULT_CRASH_LOOP;
}

bool plan_has_lasting_fault(const Plan *plan);
bool plan_breaks_boot(const Plan *plan);
/* Boot, the faults, their end, and an hour of calm: as much of that as begins by "until". */
void plan_to_scenario(const Plan *plan, usec_t boot_time, usec_t until, Scenario *scenario);
/* Those steps, as a scenario file has them. */
void plan_print_steps(const Plan *plan, usec_t boot_time, usec_t until, FILE *out);
/* "a dies, then b hangs", as a new string. */
char *plan_describe(const Plan *plan);
