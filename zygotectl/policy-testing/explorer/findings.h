/* The harm that has been seen, each kind once for each service, with the least that causes it. */
#pragma once

#include "zygotectl/policy-testing/explorer/trial.h"

/* All that one plan is the least cause of, of one kind. */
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
    bool *known; /* by service, then kind */
    Recovery worst_of_one;
    Recovery worst;
    uint64_t n_incomplete;
} Findings;

Findings findings_new(const Subject *subject);
void findings_done(Findings *findings);
/* Runs the plan, and keeps what is new. */
void findings_try(Findings *findings, const Plan *plan);
/* Call once, after the last try. */
void findings_finish(Findings *findings);

/* report.c: prints them, and writes a scenario for each into the directory. */
int findings_report(const Findings *findings, const char *config_path, char *const *overrides,
                    const char *directory, Error *error);
