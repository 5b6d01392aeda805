#include "zygotectl/policy-testing/timeline/focus.h"

#include "common/text.h"
#include "supervisor/config/nearest.h"
#include "zygotectl/cli.h"

void focus_add(Focus *focus, const char *names) {
    auto_free char *copy = must(strdup(names));

    for (char *rest = copy, *name; (name = strsep(&rest, ","));)
        strv_add(&focus->names, name);
    (void)must_items(&focus->names);
}

void focus_done(Focus *focus) {
    strv_builder_done(&focus->names);
}

static int refuse_unknown(const Timeline *timeline, const char *name, Error *error) {
    Nearest nearest = {.wanted = name};

    VECTOR_FOREACH(Lane, lane, &timeline->lanes)
        nearest_offer(&nearest, lane->name);
    if (nearest.best)
        return error_set(error, ESRCH, "there is no service '%s'; did you mean '%s'?", name,
                         nearest.best);
    return error_set(error, ESRCH, "there is no service '%s'", name);
}

/* Cascades are breadth first, so one pass each way finds every chain. */
static void add_chains(const Timeline *timeline, const bool *named, bool *shown) {
    auto_free bool *on_chain = must(calloc(timeline->lanes.count + 1, sizeof(bool)));
    const Moment *moments = timeline->moments;

    for (size_t first = 0, end = 0; first < timeline->n_moments; first = end) {
        for (end = first + 1; end < timeline->n_moments && moments[end].kind == MOMENT_VICTIM;)
            end++;
        for (size_t i = first + 1; i < end; i++) {
            size_t from = moments[i].because_of->index, to = moments[i].lane->index;
            on_chain[to] = named[from] || on_chain[from];
            shown[to] |= on_chain[to];
        }
        for (size_t i = first + 1; i < end; i++)
            on_chain[moments[i].lane->index] = false;
        for (size_t i = end - 1; i > first; i--) {
            size_t from = moments[i].because_of->index, to = moments[i].lane->index;
            if (named[to] || on_chain[to])
                shown[from] = on_chain[from] = true;
        }
        for (size_t i = first + 1; i < end; i++)
            on_chain[moments[i].because_of->index] = false;
    }
}

static int choose_named(const Focus *focus, const Timeline *timeline, bool *shown, Error *error) {
    auto_free bool *named = must(calloc(timeline->lanes.count + 1, sizeof(bool)));

    STRV_FOREACH(name, focus->names.items) {
        const Lane *lane = map_get(&timeline->lane_by_name, name);
        if (!lane)
            return refuse_unknown(timeline, name, error);
        named[lane->index] = shown[lane->index] = true;
    }
    add_chains(timeline, named, shown);
    return 0;
}

/* The first step after boot, or else a live supervisor's first cascade, or else the end. */
static size_t find_disturbance(const Timeline *timeline) {
    size_t first_cascade = timeline->n_moments;
    bool booted = false;

    for (size_t i = 0; i < timeline->n_moments; i++) {
        MomentKind kind = timeline->moments[i].kind;
        booted |= kind == MOMENT_BOOTED || kind == MOMENT_GAP;
        if (kind == MOMENT_FAULT || (booted && kind == MOMENT_REQUEST))
            return i;
        if (booted && kind == MOMENT_CASCADE && timeline->last_sequence > 0)
            first_cascade = MIN(first_cascade, i);
    }
    return first_cascade;
}

/* Those that a step or a cascade names, and those at rest that change afterwards. If there are
 * none, those that boot starts. */
static void choose_involved(const Timeline *timeline, bool *shown) {
    auto_free bool *was_busy = must(calloc(timeline->lanes.count + 1, sizeof(bool)));
    size_t disturbance = find_disturbance(timeline);
    bool any = false;

    for (size_t i = 0; i < timeline->n_moments; i++) {
        const Moment *moment = &timeline->moments[i];
        if (!moment->lane)
            continue;
        size_t index = moment->lane->index;
        if (i < disturbance && moment->kind == MOMENT_STATE)
            was_busy[index] = state_is_transient(moment->state);
        bool is_in_cascade = moment->kind == MOMENT_CASCADE || moment->kind == MOMENT_VICTIM;
        if (moment_is_step(moment) || (i >= disturbance && (is_in_cascade || !was_busy[index])))
            any = shown[index] = true;
    }
    for (size_t i = 0; !any && i < timeline->n_moments; i++)
        if (timeline->moments[i].lane)
            shown[timeline->moments[i].lane->index] = true;
}

static void copy_part(const Timeline *whole, const bool *shown, Timeline *part) {
    VECTOR_FOREACH(Lane, lane, &whole->lanes)
        if (shown[lane->index])
            timeline_lane(part, lane->name);
    for (size_t i = 0; i < whole->n_moments; i++) {
        Moment moment = whole->moments[i];
        bool is_victim = moment.kind == MOMENT_VICTIM;
        if ((moment.lane && !shown[moment.lane->index]) || moment.kind == MOMENT_COMMAND ||
            (is_victim && !shown[moment.because_of->index]))
            continue;
        if (moment.lane)
            moment.lane = timeline_lane(part, moment.lane->name);
        if (is_victim)
            moment.because_of = timeline_lane(part, moment.because_of->name);
        part->now = moment.usec;
        timeline_add(part, moment);
    }
}

int focus_save_svg(const Focus *focus, const Timeline *timeline, const char *title,
                   const char *path, Error *error) {
    auto_free bool *shown = must(calloc(timeline->lanes.count + 1, sizeof(bool)));
    AUTO_DONE(timeline_done) Timeline part = {0};

    if (focus->names.count == 0 && (focus->all || timeline->lanes.count <= FOCUS_FEW))
        return timeline_save_svg(timeline, title, path, error);
    if (focus->names.count == 0)
        choose_involved(timeline, shown);
    else if (choose_named(focus, timeline, shown, error) < 0)
        return -ESRCH;

    copy_part(timeline, shown, &part);
    auto_free char *longer = must(
        text_format("%s (%zu of %zu services)", title, part.lanes.count, timeline->lanes.count));
    return timeline_save_svg(&part, longer, path, error);
}
