/* Simulates one plan, and sees what harm it does. */
#pragma once

#include "zygotectl/policy-testing/explorer/plan.h"
#include "zygotectl/policy-testing/world/boot.h"

/* More restarts than this are a storm. A service's own crash loop is allowed more: with Android's
 * period of 5 s it makes 120. */
#define STORM_OF_BYSTANDER 20
#define STORM_OF_CULPRIT 200

typedef enum HarmKind {
    HARM_STORM,
    HARM_REBOOT,
    HARM_EXIT,
    HARM_DOWN,
    N_HARM_KINDS,
} HarmKind;

/* What a service does when nothing goes wrong. */
typedef enum Habit {
    HABIT_RUNS,
    HABIT_RESTS,  /* it is disabled, or has done its job */
    HABIT_CYCLES, /* it is a periodic job, or has a run timeout */
} Habit;

typedef struct Harm {
    HarmKind kind;
    const ServiceConfig *service;
    usec_t at;       /* when it is plain; USEC_INFINITY is the end */
    unsigned amount; /* for a storm: the restarts that would have been tolerable */
    /* The service was struck itself, and its own limit or restart rule says that this follows. */
    bool as_configured;
} Harm;

typedef struct Outcome {
    Harm *harms;
    size_t n_harms;
    size_t capacity;
    /* The longest outage that ended, unless a fault lasted. */
    usec_t recovery;
    const ServiceConfig *slowest;
    usec_t booted_at;
    bool incomplete; /* too much happened to follow it to the end */
} Outcome;

/* The configuration that is explored. */
typedef struct Subject {
    Config *config;
    Habit *habits;       /* by service */
    size_t calm_moments; /* of a run without faults, if there are periodic jobs */
    usec_t boot_time;    /* when the first fault comes */
    Holdups holdups;
    /* What happens without any fault, so that none gets the blame for it. */
    Outcome calm;
    usec_t *calm_outages; /* by service: the longest after boot */
} Subject;

/* Runs the configuration without faults, to learn the habits. */
int subject_init(Subject *subject, Config *config, Error *error);
void subject_done(Subject *subject);

Outcome trial_run(const Subject *subject, const Plan *plan);
const Harm *outcome_find(const Outcome *outcome, HarmKind kind, const ServiceConfig *service);
void outcome_done(Outcome *outcome);
