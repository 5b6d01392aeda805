#include "zygotectl/policy-testing/player/verdict.h"

void verdict_done(Verdict *verdict) {
    holdups_done(&verdict->holdups);
    for (size_t i = 0; i < VERDICT_DETAILS_MAX; i++) {
        free(verdict->failures[i].what);
        free(verdict->failures[i].expected);
        free(verdict->failures[i].actual);
        free(verdict->notes[i]);
    }
}
