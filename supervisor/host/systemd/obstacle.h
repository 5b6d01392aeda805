/* What keeps a unit from being run at all, in the words of both the supervisor and the doctor. */
#pragma once

#include <stdbool.h>

typedef struct Obstacle {
    char problem[640];
    char remedy[380];
} Obstacle;

/* Root has the system's manager, and anybody else their own. */
bool systemd_is_users(void);
/* " --user" or "", for the commands that a message suggests. */
const char *systemd_flag(void);

Obstacle obstacle_no_bus(const char *why);
Obstacle obstacle_no_systemd(const char *why);
/* For a LoadState other than "loaded". */
Obstacle obstacle_not_loaded(const char *unit, const char *load_state);
/* "through" is the unit that comes directly after the supervisor's, which may be this one. */
Obstacle obstacle_cycle(const char *unit, const char *through, const char *own_unit);
Obstacle obstacle_refused(const char *verb, const char *unit, const char *why);
Obstacle obstacle_condition(const char *unit);
