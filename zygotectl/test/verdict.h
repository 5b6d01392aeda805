/* Playing a scenario in a world, and what comes of it. */
#pragma once

#include "zygotectl/test/window.h"
#include "zygotectl/world/world.h"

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
} Verdict;

void verdict_done(Verdict *verdict);

/* play.c: an error means that the scenario could not be played to its end. */
int scenario_play(const Scenario *scenario, World *world, Verdict *verdict, Error *error);
/* judge.c: adds one "expect" to the verdict, and says whether it was met. */
bool judge(const Step *expect, World *world, const Window *window, Verdict *verdict);
/* Fails an expect that holds only because its faults did nothing. */
void judge_untested(const Step *expect, Verdict *verdict);
