/* An app is a process that a zygote forked for a client. */
#pragma once

#include "supervisor/host/unit/unit.h"

typedef struct App {
    Tracked tracked;
    Unit *zygote;
    Unit *owner; /* the service that asked for it, directly or through its apps; or NULL */
    char *name;  /* escaped */
    uid_t uid;
    bool killed;
    Output output;
    Clues clues;
} App;

/* From a zygote's report. */
void app_add(Unit *zygote, Message *report);
/* NULL if that is something else. */
App *app_of(Tracked *tracked);
/* Kills the apps that end with the unit, and returns whether any is left. */
bool apps_kill(Unit *unit);
/* Once those have ended. */
void apps_forget(Unit *unit);
