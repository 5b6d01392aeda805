#include "zygotectl/policy-testing/timeline/timeline.h"

#include <inttypes.h>

#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/markup.h"

const char *const moment_kind_names[] = {
    [MOMENT_STATE] = "state",
    [MOMENT_CASCADE] = "cascade",
    [MOMENT_ESCALATION] = "escalation",
    [MOMENT_REBOOT] = "reboot",
    [MOMENT_COMMAND] = "command",
    [MOMENT_BOOTED] = "booted",
    [MOMENT_SHUTDOWN] = "shutdown",
    [MOMENT_WARNING] = "warning",
    [MOMENT_GAP] = "...",
};

const char *const escalation_names[] = {
    [ESCALATE_FAIL] = "fail",
    [ESCALATE_RUN] = "run",
    [ESCALATE_EXIT] = "exit",
    [ESCALATE_REBOOT] = "reboot",
    NULL,
};

static const char *keep_text(Timeline *timeline, Lane *lane, const char *text) {
    if (text_is_empty(text))
        return "";
    if (lane && text_equal(lane->text, text))
        return lane->text;

    char *kept = map_get(&timeline->texts, text);
    if (!kept) {
        kept = must(arena_text(&timeline->arena, text));
        must_succeed(map_put(&timeline->texts, kept, kept));
    }
    if (lane)
        lane->text = kept;
    return kept;
}

Lane *timeline_lane(Timeline *timeline, const char *name) {
    Lane *lane = map_get(&timeline->lane_by_name, name);
    if (lane)
        return lane;

    lane = must(arena_new(&timeline->arena, Lane, 1));
    *lane = (Lane){must(arena_text(&timeline->arena, name)), timeline->lanes.count};
    must_succeed(vector_append(&timeline->lanes, lane));
    must_succeed(map_put(&timeline->lane_by_name, lane->name, lane));
    return lane;
}

void timeline_add_lanes(Timeline *timeline, const Config *config) {
    for (size_t i = 0; i < config->services.count; i++)
        timeline_lane(timeline, config->services.items[i]->name);
}

void timeline_add(Timeline *timeline, Moment moment) {
    moment.usec = timeline->now;
    if (moment.kind != MOMENT_VICTIM)
        moment.text = keep_text(timeline, moment.lane, moment.text);
    must_succeed(array_reserve(&timeline->moments, &timeline->capacity, timeline->n_moments + 1,
                               sizeof(Moment)));
    timeline->moments[timeline->n_moments++] = moment;

    timeline->booted |= moment.kind == MOMENT_BOOTED;
    if (moment.kind == MOMENT_STATE)
        moment.lane->state = moment.state;
}

void timeline_done(Timeline *timeline) {
    free(timeline->moments);
    vector_done(&timeline->lanes);
    map_done(&timeline->lane_by_name);
    map_done(&timeline->texts);
    arena_done(&timeline->arena);
}

DurationText timeline_clock(usec_t usec) {
    DurationText clock;

    snprintf(clock.text, sizeof(clock.text), "%" PRIu64 ".%03" PRIu64 "s", usec / USEC_PER_SEC,
             usec % USEC_PER_SEC / USEC_PER_MSEC);
    return clock;
}

static const char *moment_word(const Moment *moment) {
    return moment->kind == MOMENT_STATE ? service_state_names[moment->state]
                                        : moment_kind_names[moment->kind];
}

static void print_moment(const Moment *moment, int name_width, FILE *out) {
    fprintf(out, "%10s  ", timeline_clock(moment->usec).text);
    if (moment_is_step(moment)) {
        plain_printf(out, "> %s", moment->text);
        return;
    }
    plain_printf(out, "%-*s  %s", name_width, moment->lane ? moment->lane->name : "",
                 moment_word(moment));
    if (moment->kind == MOMENT_ESCALATION)
        fprintf(out, " (%s)", escalation_names[moment->escalation]);
    if (!text_is_empty(moment->text))
        plain_printf(out, ": %s", moment->text);
}

void timeline_print(const Timeline *timeline, size_t first, size_t end, const char *prefix,
                    FILE *out) {
    size_t name_width = 0;

    for (size_t i = first; i < end; i++)
        if (timeline->moments[i].lane)
            name_width = MAX(name_width, strlen(timeline->moments[i].lane->name));
    for (size_t i = first; i < end; i++) {
        /* Each victim's own change of state gives its chain. */
        if (timeline->moments[i].kind == MOMENT_VICTIM)
            continue;
        fputs(prefix, out);
        print_moment(&timeline->moments[i], (int)name_width, out);
        fputc('\n', out);
    }
}
