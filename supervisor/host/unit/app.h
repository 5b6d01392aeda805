/* An app is a process that a zygote forked for a client. */
#pragma once

#include "supervisor/host/unit/unit.h"

typedef enum AppEnd {
    APP_END_UNASKED,
    APP_END_WITH_OTHER, /* its zygote or its owner is ending */
    APP_END_ASKED,      /* by an operator */
    APP_END_FORCED,     /* ... and its time was up */
} AppEnd;

struct App {
    Tracked tracked;
    Unit *zygote;
    Unit *owner; /* the service that asked for it, directly or through its apps; or NULL */
    char *name;  /* escaped */
    uid_t uid;
    usec_t started_at;
    AppEnd end;
    ExitStatus status; /* once it has ended */
    sd_event_source *stop_timer;
    bool has_output; /* or its client has that */
    Output output;
    Tail tail;
    Clues clues;
    uint64_t n_workers_lost; /* to SIGKILL, while an OOM kill was not accounted for */
};

/* From a zygote's report. */
void app_add(Unit *zygote, Message *report);
/* NULL if that is something else. */
App *app_of(Tracked *tracked);
/* For APP_END_WITH_OTHER: which of the two. */
const Unit *app_ends_with(const App *app);
/* SIGTERM, and SIGKILL after its zygote's stop-timeout. */
int app_stop(App *app);
/* Kills the apps that end with the unit, and returns whether any is left. */
bool apps_kill(Unit *unit);
/* Once those have ended. */
void apps_forget(Unit *unit);
