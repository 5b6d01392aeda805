/*
 * What happened to a set of services, in order. The simulator and a live supervisor both fill one
 * in; the judge, the reports and the picture read it, and cannot tell which it was.
 */
#pragma once

#include <jansson.h>

#include "supervisor/config/arena.h"
#include "supervisor/policy/policy.h"

/* One service, as of the latest moment. */
typedef struct Lane {
    const char *name;
    size_t index;
    ServiceState state;
    const char *text; /* its latest, which the next moment often repeats */
} Lane;

typedef enum MomentKind {
    /* What the supervisor did. */
    MOMENT_STATE,      /* lane, state, text (the cause or the reason) */
    MOMENT_CASCADE,    /* lane (the origin), text */
    MOMENT_VICTIM,     /* lane, because_of: follows its cascade */
    MOMENT_ESCALATION, /* lane, escalation, text */
    MOMENT_REBOOT,     /* text (the target) */
    MOMENT_COMMAND,    /* text */
    MOMENT_BOOTED,
    MOMENT_SHUTDOWN, /* text */
    MOMENT_WARNING,  /* text */
    MOMENT_GAP,      /* it has forgotten what came here */

    /* What a scenario did. Each has a text. */
    MOMENT_FAULT,   /* lane */
    MOMENT_REQUEST, /* lane, unless it is about no service */
    MOMENT_MET,     /* an expectation */
    MOMENT_UNMET,
} MomentKind;

typedef struct Moment {
    MomentKind kind;
    union {
        ServiceState state;
        EscalationKind escalation;
    };
    usec_t usec; /* since the supervisor started */
    Lane *lane;
    union {
        const char *text;
        const Lane *because_of;
    };
} Moment;

/* All zeroes is empty. */
typedef struct Timeline {
    Vector lanes;
    Moment *moments;
    size_t n_moments;
    usec_t now;
    bool booted;
    bool exited;
    int exit_status;

    uint64_t last_sequence; /* of a live supervisor's events */
    size_t capacity;
    Map lane_by_name;
    Map texts; /* each is stored once */
    Arena arena;
} Timeline;

/* As a supervisor's events have them, up to MOMENT_GAP. */
extern const char *const moment_kind_names[];
/* By EscalationKind, then NULL. "rescue" is missing: what happens is always one of its steps. */
extern const char *const escalation_names[];

/* Adds the lane if it is new. */
Lane *timeline_lane(Timeline *timeline, const char *name);
void timeline_add_lanes(Timeline *timeline, const Config *config);
/* At the timeline's "now". The text is copied, and may be NULL for "". */
void timeline_add(Timeline *timeline, Moment moment);
void timeline_done(Timeline *timeline);

/* It will not stay so by itself. */
static inline bool state_is_transient(ServiceState state) {
    return state == STATE_WAITING || state == STATE_STARTING || state == STATE_STOPPING ||
           state == STATE_RESTARTING;
}

static inline bool moment_is_step(const Moment *moment) {
    return moment->kind >= MOMENT_FAULT;
}

/* "12.345s" */
DurationText timeline_clock(usec_t usec);
/* One line a moment, from "first" up to "end", each after the prefix. */
void timeline_print(const Timeline *timeline, size_t first, size_t end, const char *prefix,
                    FILE *out);

/* actions.c: adds what there is to say about one of the policy's actions. */
void timeline_add_action(Timeline *timeline, const Action *action);
/* events.c: adds one of a live supervisor's events, as "zygotectl events --json" shows them. */
void timeline_add_event(Timeline *timeline, const json_t *event);
/* svg.c: a NULL path is standard output. */
int timeline_save_svg(const Timeline *timeline, const char *title, const char *path, Error *error);
/* Refuses a name that promises another format. The path may be NULL. */
int timeline_check_svg_path(const char *path, Error *error);
