/* The harm that has been seen, each kind once for each service, with the least that causes it. */
#pragma once

#include "zygotectl/policy-testing/explorer/trial.h"

/* The harms of one kind that a plan causes, once no fault can be left out of it. */
typedef struct Finding {
    Plan plan;
    Outcome outcome; /* only those harms */
} Finding;

typedef struct Recovery {
    Plan plan;
    usec_t time;
    const ServiceConfig *service; /* NULL while none has been seen */
} Recovery;

typedef struct Findings {
    const Subject *subject;
    Vector list; /* of Finding */
    bool *known; /* by service, kind, and whether it is as configured */
    Recovery worst_of_one;
    Recovery worst;
    uint64_t n_incomplete;
    usec_t deadline; /* on the real clock: no plan is taken up or made smaller after it */
    size_t n_unshrunk;
} Findings;

Findings findings_new(const Subject *subject, usec_t deadline);
void findings_done(Findings *findings);
/* Marks its harms as known, without keeping a finding. Returns whether any was new. */
bool findings_cross_off(Findings *findings, const Outcome *outcome);
/* Runs the plan, and keeps what is new. */
void findings_try(Findings *findings, const Plan *plan);
/* Keeps the plan, if that recovery time of its is the worst so far. */
void findings_try_slowest(Findings *findings, const Plan *plan, usec_t recovery);
/* Call once, after the last try. */
void findings_finish(Findings *findings);

static inline bool finding_is_as_configured(const Finding *finding) {
    return finding->outcome.harms[0].as_configured;
}
