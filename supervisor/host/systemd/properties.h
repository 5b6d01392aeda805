/* What systemd says of a service unit. */
#pragma once

#include <systemd/sd-bus.h>

#include "common/text.h"

/* Any text may be NULL. */
typedef struct UnitProperties {
    char *id; /* its name, even if it was asked for by an alias */
    char *load_state;
    char *active_state;
    char *sub_state;
    char *result;
    uint32_t job; /* or 0 */
    sd_id128_t invocation;
    uint32_t n_restarts; /* by its own Restart= */
    int condition_is_met;
    uint32_t main_pid;
    int32_t main_code; /* CLD_EXITED and so on; 0 until it has ended */
    int32_t main_status;
    char **after;

    /* What its processes are given. */
    char *user;
    char *group;
    uint32_t uid; /* (uint32_t)-1 without a user, and until systemd has looked it up */
    uint32_t gid;
    char **groups;
    char *directory;
    char **environment;
    char **environment_files; /* with "-" before one that may be missing */
} UnitProperties;

/* Takes what it knows from an a{sv}, and leaves the other fields alone. */
int unit_properties_read(UnitProperties *properties, sd_bus_message *message);
void unit_properties_done(UnitProperties *properties);

static inline bool unit_state_is(const UnitProperties *properties, const char *state) {
    return text_equal(properties->active_state, state);
}

static inline bool unit_is_up(const UnitProperties *properties) {
    return unit_state_is(properties, "active") || unit_state_is(properties, "reloading") ||
           unit_state_is(properties, "refreshing");
}

static inline bool unit_is_down(const UnitProperties *properties) {
    return unit_state_is(properties, "inactive") || unit_state_is(properties, "failed");
}

/* It has ended, and its Restart= is about to start it. */
static inline bool unit_awaits_restart(const UnitProperties *properties) {
    return strstr(text_or(properties->sub_state, ""), "auto-restart");
}

static inline bool unit_has_failed(const UnitProperties *properties) {
    return !text_equal(properties->result, "success");
}
