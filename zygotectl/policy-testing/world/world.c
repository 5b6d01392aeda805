#include "zygotectl/policy-testing/world/world.h"

/* Enough for a service that is never ready to be given up on, with the default timeouts. */
#define BOOT_PATIENCE (10 * USEC_PER_MINUTE)

void world_free(World *world) {
    world->free(world);
}

int world_wait(World *world, usec_t duration, Error *error) {
    usec_t end = usec_add(world->timeline.now, duration);
    int r;

    do
        r = world->advance(world, end, error);
    while (r >= 0 && world->timeline.now < end);
    return r;
}

int world_wait_for_boot(World *world, Error *error) {
    const Timeline *timeline = &world->timeline;
    int r = 0;

    while (r >= 0 && !timeline->booted && !timeline->exited && timeline->now < BOOT_PATIENCE)
        r = world->advance(world, BOOT_PATIENCE, error);
    return r;
}

int world_refuse_blow(const Lane *lane, Error *error) {
    error_format(error, 0, "%s has no process: it is %s", lane->name,
                 service_state_names[lane->state]);
    return WORLD_REFUSED;
}
