#include "zygotectl/policy-testing/world/boot.h"

#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/markup.h"

/* Time for dozens of waits to run out, one after another. */
#define WAITS_PATIENCE (6 * USEC_PER_HOUR)
/* For the one-shots that the end of boot sets off. A periodic one never comes to rest. */
#define JOBS_PATIENCE (20 * USEC_PER_SEC)
#define HOLDUPS_MAX 20

static bool is_a_wait(const Command *command) {
    return command &&
           (command->verb == COMMAND_WAIT_FOR_PROP || command->verb == COMMAND_EXEC_START);
}

/* How much longer a system that has booted may take to come to rest. */
static usec_t patience_for_rest(const Timeline *timeline, const Config *config) {
    usec_t patience = 0;

    VECTOR_FOREACH(Lane, lane, &timeline->lanes) {
        if (!state_is_transient(lane->state))
            continue;
        const ServiceConfig *service = config_find_service(config, lane->name);
        if (!service->oneshot && service->run_timeout == USEC_INFINITY)
            return BOOT_PATIENCE;
        patience = JOBS_PATIENCE;
    }
    return patience;
}

int boot_finish(World *world, const Config *config, Error *error) {
    const Timeline *timeline = &world->timeline;
    usec_t progress_at = 0; /* when a wait, or boot itself, last ended */

    int r = world_wait(world, 0, error);
    while (r >= 0 && !timeline->exited) {
        bool waits = is_a_wait(world->get_awaited(world)), was_booted = timeline->booted;
        usec_t patience = was_booted ? patience_for_rest(timeline, config) : BOOT_PATIENCE;
        usec_t deadline = waits ? WAITS_PATIENCE : MIN(progress_at + patience, WAITS_PATIENCE);
        if (timeline->now >= deadline)
            break;
        r = world->advance(world, deadline, error);
        if (waits || timeline->booted != was_booted)
            progress_at = timeline->now;
    }
    return r;
}

static void holdup_free(Holdup *holdup) {
    free(holdup->where);
    free(holdup->what);
    free(holdup->remedy);
    free(holdup);
}

/* Takes the two strings. */
static void add(Holdups *holdups, const Location *location, char *what, char *remedy) {
    Holdup *added = must(malloc(sizeof(*added)));
    bool is_known = holdups->list.count == HOLDUPS_MAX;

    *added = (Holdup){.what = must(what), .remedy = must(remedy)};
    if (location)
        added->where = must(text_format(LOCATION_FORMAT, LOCATION_ARGUMENTS(*location)));
    VECTOR_FOREACH(Holdup, holdup, &holdups->list)
        is_known |= text_equal(holdup->where, added->where);
    if (is_known)
        holdup_free(added);
    else
        must_succeed(vector_append(&holdups->list, added));
}

static char *remedy_for(const Command *command) {
    const char *name = command->arguments[0];

    if (command->verb == COMMAND_WAIT_FOR_PROP)
        return text_format("give the service that sets it 'sets: {%s: \"%s\"}', or list %s in "
                           "'assumed-properties'",
                           name, command->arguments[1], name);
    if (command->verb == COMMAND_EXEC_START)
        return text_format("give %s 'oneshot: true' if it ends by itself, or else use 'start'",
                           name);
    return strdup("wait longer, or use 'exec_background' for what boot does not need");
}

static void add_command(Holdups *holdups, const Command *command, const char *fate) {
    auto_free char *arguments = must(strv_join(command->arguments, " "));

    add(holdups, &command->location,
        text_format("'%s %s' %s", command_verb_name(command->verb), arguments, fate),
        remedy_for(command));
}

static void add_service(Holdups *holdups, World *world, const ServiceConfig *service) {
    for (size_t i = 0; i < service->before_start.count; i++) {
        const Command *command = &service->before_start.items[i];
        auto_free char *value = command->verb == COMMAND_WAIT_FOR_PROP
                                    ? world->get_property(world, command->arguments[0])
                                    : NULL;
        if (value && !text_equal(value, command->arguments[1])) {
            add_command(holdups, command, "keeps its service from starting");
            return;
        }
    }
    add(holdups, &service->location, text_format("%s has not become ready", service->name),
        strdup("wait for it with 'expect: {booted: true}' and 'within', or see to it that it "
               "gets ready"));
}

/* One that only waits for another is not to blame. */
static void add_services(Holdups *holdups, World *world, const Config *config) {
    const Timeline *timeline = &world->timeline;
    auto_free bool *was_ready = must(calloc(timeline->lanes.count + 1, sizeof(bool)));

    holdups->saw_services = true;
    for (size_t i = 0; i < timeline->n_moments; i++)
        if (timeline->moments[i].kind == MOMENT_STATE &&
            timeline->moments[i].state == STATE_RUNNING)
            was_ready[timeline->moments[i].lane->index] = true;
    VECTOR_FOREACH(Lane, lane, &timeline->lanes) {
        const ServiceConfig *service = config_find_service(config, lane->name);
        bool is_periodic = service && service->oneshot && timeline->booted;
        if (service && !is_periodic && !was_ready[lane->index] &&
            (lane->state == STATE_STARTING || lane->state == STATE_RESTARTING))
            add_service(holdups, world, service);
    }
}

/* For when each has been ready once, and a cascade keeps taking them down. */
static void add_latest_crash(Holdups *holdups, const Timeline *timeline, const Config *config) {
    size_t end = timeline->n_moments;

    while (end > 0 && timeline->moments[end - 1].kind != MOMENT_CASCADE)
        end--;
    const Moment *cascade = end > 0 ? &timeline->moments[end - 1] : NULL;
    const ServiceConfig *origin = cascade ? config_find_service(config, cascade->lane->name) : NULL;
    if (origin)
        add(holdups, &origin->location, text_format("it is still recovering: %s", cascade->text),
            text_format("keep %s from crashing, or give it a crash limit", origin->name));
    else
        add(holdups, NULL, strdup("its triggers or services are not done yet"),
            strdup("wait for it with 'expect: {booted: true}' and 'within'"));
}

/* A command that runs out of time is reported as a warning that starts with its place. */
static void add_expired_waits(Holdups *holdups, const Timeline *timeline, const Config *config) {
    for (; holdups->n_seen < timeline->n_moments && !(holdups->saw_boot && holdups->saw_step);
         holdups->n_seen++) {
        const Moment *moment = &timeline->moments[holdups->n_seen];
        holdups->saw_boot |= moment->kind == MOMENT_BOOTED;
        holdups->saw_step |= moment_is_step(moment) && moment->usec > 0;
        if (moment->kind != MOMENT_WARNING || !strstr(moment->text, ": gave up waiting for "))
            continue;
        const Command *command = world_find_command(config, moment->text);
        if (command)
            add_command(holdups, command, "was given up on at the command-timeout");
    }
}

void holdups_note(Holdups *holdups, World *world, const Config *config) {
    const Timeline *timeline = &world->timeline;

    add_expired_waits(holdups, timeline, config);
    holdups->booted = timeline->booted;
    if (timeline->exited || (timeline->booted && holdups->saw_step))
        return;

    const Command *awaited = world->get_awaited(world);
    if (awaited && (is_a_wait(awaited) || !timeline->booted))
        add_command(holdups, awaited, "has not ended, and later triggers wait for it");
    else if (!timeline->booted && !holdups->saw_services)
        add_services(holdups, world, config);
    if (!timeline->booted && holdups->list.count == 0)
        add_latest_crash(holdups, timeline, config);
}

static bool may_have_started(const Timeline *timeline, const char *name) {
    const Lane *lane = map_get(&timeline->lane_by_name, name);

    for (size_t i = 0; i < timeline->n_moments; i++) {
        const Moment *moment = &timeline->moments[i];
        if (moment->kind == MOMENT_GAP ||
            (moment->kind == MOMENT_STATE && moment->lane == lane &&
             moment->state != STATE_WAITING && moment->state != STATE_STOPPED))
            return true;
    }
    return false;
}

void holdups_note_unstarted(Holdups *holdups, const Timeline *timeline,
                            const ServiceConfig *service) {
    VECTOR_FOREACH(Unstarted, known, &holdups->unstarted)
        if (text_equal(known->name, service->name))
            return;
    if (may_have_started(timeline, service->name))
        return;

    Unstarted *added = must(malloc(sizeof(*added)));
    *added = (Unstarted){
        must(strdup(service->name)),
        must(text_format(LOCATION_FORMAT, LOCATION_ARGUMENTS(service->location))),
        service->disabled
            ? "it is disabled; if it should run, have a trigger start it"
            : "see which trigger should start it; for an image, check import-rc's warnings",
    };
    must_succeed(vector_append(&holdups->unstarted, added));
}

void holdups_note_all(Holdups *holdups, World *world, const Config *config) {
    holdups_note(holdups, world, config);
    if (world->timeline.booted && !world->timeline.exited)
        add_services(holdups, world, config);
    for (size_t i = 0; i < config->services.count; i++)
        if (boot_should_start(config->services.items[i]))
            holdups_note_unstarted(holdups, &world->timeline, config->services.items[i]);
}

static void print_unstarted(const Vector *list, const char *prefix, FILE *out) {
    VECTOR_FOREACH(Unstarted, each, list) {
        const Unstarted *next = each_index + 1 < list->count ? list->items[each_index + 1] : NULL;
        plain_printf(out, "%swarning: boot never starts %s (%s)", prefix, each->name, each->where);
        fputc('\n', out);
        if (!next || !text_equal(next->remedy, each->remedy))
            fprintf(out, "%s  remedy: %s\n", prefix, each->remedy);
    }
}

void holdups_print(const Holdups *holdups, const char *prefix, FILE *out) {
    VECTOR_FOREACH(Holdup, holdup, &holdups->list) {
        plain_printf(out, "%swarning: boot is held up: %s%s%s", prefix, text_or(holdup->where, ""),
                     holdup->where ? ": " : "", holdup->what);
        fputc('\n', out);
        plain_printf(out, "%s  remedy: %s", prefix, holdup->remedy);
        fputc('\n', out);
    }
    if (holdups->list.count > 0 && !holdups->booted)
        fprintf(out, "%swarning: boot did not complete, so this is about a half-booted system\n",
                prefix);
    print_unstarted(&holdups->unstarted, prefix, out);
}

static json_t *unstarted_to_json(const Vector *unstarted) {
    json_t *list = must(json_array());

    VECTOR_FOREACH(Unstarted, each, unstarted)
        must_succeed(json_array_append_new(
            list, json_pack("{s:o, s:o, s:s}", "service", cli_json_text(each->name), "where",
                            cli_json_text(each->where), "remedy", each->remedy)));
    return list;
}

json_t *holdups_to_json(const Holdups *holdups) {
    json_t *list = must(json_array());

    VECTOR_FOREACH(Holdup, holdup, &holdups->list)
        must_succeed(json_array_append_new(
            list, json_pack("{s:o, s:o, s:o}", "where", cli_json_text(holdup->where), "what",
                            cli_json_text(holdup->what), "remedy", cli_json_text(holdup->remedy))));
    return must(json_pack("{s:b, s:o, s:o}", "complete", holdups->booted, "held_up_by", list,
                          "not_started", unstarted_to_json(&holdups->unstarted)));
}

void holdups_done(Holdups *holdups) {
    VECTOR_FOREACH(Holdup, holdup, &holdups->list)
        holdup_free(holdup);
    vector_done(&holdups->list);
    VECTOR_FOREACH(Unstarted, each, &holdups->unstarted) {
        free(each->name);
        free(each->where);
        free(each);
    }
    vector_done(&holdups->unstarted);
}
