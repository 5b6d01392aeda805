#include "tracer/crowd.h"

void crowd_add(Crowd *crowd, const char *name) {
    size_t used = strlen(crowd->others);
    size_t room = sizeof(crowd->others) - used;

    if (crowd->size++ == 0 || strlen(", ") + strlen(name) >= room)
        return;
    snprintf(crowd->others + used, room, ", %s", name);
    crowd->n_named++;
}

void crowd_describe(const Crowd *crowd, StrvBuilder *lines) {
    if (crowd->size > 1)
        strv_addf(lines, "  %zu threads have this stack: this one%s%s", crowd->size, crowd->others,
                  crowd->n_named + 1 < crowd->size ? ", ..." : "");
}
