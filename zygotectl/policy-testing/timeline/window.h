/* Sums up a stretch of a timeline, service by service. Expectations are judged on these sums. */
#pragma once

#include "zygotectl/policy-testing/timeline/timeline.h"

typedef struct Tally {
    /* A service's first start is no restart, if it is a part of boot. */
    unsigned restarts;
    bool disturbed; /* a process of it ended, or was told to */
    /* Places in the timeline, counted from 1; 0 is never. */
    size_t first_start;
    size_t first_end;
    usec_t longest_outage; /* of those that are over */

    /* These carry over from one window to the next. */
    struct {
        ServiceState state;
        bool has_started;
        bool has_process;
        usec_t down_since;  /* USEC_INFINITY unless it has been running and is not now */
        const char *cause;  /* of its latest start */
        const char *reason; /* for its latest end */
    } standing;
} Tally;

/* Start with {.timeline = timeline}. */
typedef struct Window {
    const Timeline *timeline;
    size_t first; /* its moments */
    size_t end;
    bool booted;
    Tally *tallies; /* by lane */
    size_t n_tallies;
    size_t capacity;
} Window;

#define WINDOW_FOREACH(moment, window)                                                      \
    for (const Moment *moment = (window)->timeline->moments + (window)->first; /* NOLINT */ \
         (moment) < (window)->timeline->moments + (window)->end; (moment)++)

/* Takes in what has happened since the last call. */
void window_extend(Window *window);
/* Starts afresh from the end of the timeline. */
void window_restart(Window *window);
void window_done(Window *window);

/* A service that the timeline has never heard of is stopped, and nothing has happened to it. */
const Tally *window_tally(const Window *window, const char *name);

static inline bool tally_is_untouched(const Tally *tally) {
    return tally->restarts == 0 && !tally->disturbed;
}

static inline bool tally_is_down(const Tally *tally) {
    return tally->standing.down_since != USEC_INFINITY;
}
