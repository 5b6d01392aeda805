#include "zygotectl/policy-testing/world/world.h"

#include "common/text.h"
#include "zygotectl/cli.h"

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

static bool is_about(const char *text, const Command *command) {
    Location at = command->location;
    auto_free char *file = must(text_escape(at.file));
    auto_free char *in_warning = must(text_format(LOCATION_FORMAT ":", LOCATION_ARGUMENTS(at)));
    auto_free char *in_status = must(
        text_format("held up by %s at %s:%u", command_verb_name(command->verb), file, at.line));
    const char *found = strstr(text, in_status);

    return text_after(text, in_warning) ||
           (found && strspn(found + strlen(in_status), "0123456789") == 0);
}

const Command *world_find_command(const Config *config, const char *text) {
    for (size_t i = 0; i < config->n_triggers; i++)
        for (size_t k = 0; k < config->triggers[i].commands.count; k++)
            if (is_about(text, &config->triggers[i].commands.items[k]))
                return &config->triggers[i].commands.items[k];
    return NULL;
}

int world_refuse_blow(const Lane *lane, Error *error) {
    error_format(error, 0, "%s has no process: it is %s", lane->name,
                 service_state_names[lane->state]);
    return WORLD_REFUSED;
}
