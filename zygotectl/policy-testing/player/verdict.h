/* What comes of playing a scenario. */
#pragma once

#include "supervisor/config/location.h"
#include "zygotectl/policy-testing/world/boot.h"

/* Further failures and notes are only counted. */
#define VERDICT_DETAILS_MAX 20

typedef struct Failure {
    Location location;
    char *what; /* "state of zygote" */
    char *expected;
    char *actual;
} Failure;

/* All zeroes is empty. */
typedef struct Verdict {
    size_t n_checks;
    size_t n_failures;
    Failure failures[VERDICT_DETAILS_MAX];
    /* The moments that the first failure was judged on. */
    size_t first_moment;
    size_t end_moment;
    /* Steps that did nothing, and why. */
    size_t n_notes;
    char *notes[VERDICT_DETAILS_MAX];
    Holdups holdups; /* of a boot that was struck or judged before it was over */
} Verdict;

void verdict_done(Verdict *verdict);
