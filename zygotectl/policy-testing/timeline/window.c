#include "zygotectl/policy-testing/timeline/window.h"

#include "zygotectl/cli.h"

static const Tally blank = {.standing = {.down_since = USEC_INFINITY, .cause = "", .reason = ""}};

static void note_outage(Tally *tally, usec_t now) {
    if (tally->standing.state == STATE_RUNNING && !tally_is_down(tally))
        tally->standing.down_since = now;
}

static void note_start(Tally *tally, const Moment *moment, size_t place, bool booted) {
    tally->restarts += tally->standing.has_started || booted;
    if (tally->first_start == 0)
        tally->first_start = place;
    tally->standing.has_started = tally->standing.has_process = true;
    tally->standing.cause = moment->text;
}

static void note_recovery(Tally *tally, usec_t now) {
    if (tally_is_down(tally))
        tally->longest_outage = MAX(tally->longest_outage, now - tally->standing.down_since);
    tally->standing.down_since = USEC_INFINITY;
}

static void note_decline(Tally *tally, const Moment *moment, size_t place) {
    note_outage(tally, moment->usec);
    tally->standing.reason = moment->text;
    tally->disturbed |= tally->standing.has_process;
    if (moment->state == STATE_STOPPING)
        return;
    if (tally->standing.has_process && tally->first_end == 0)
        tally->first_end = place;
    tally->standing.has_process = false;
}

static void take_in(Window *window, const Moment *moment, size_t place) {
    window->booted |= moment->kind == MOMENT_BOOTED;
    if (moment->kind != MOMENT_STATE && moment->kind != MOMENT_FAULT)
        return;

    Tally *tally = &window->tallies[moment->lane->index];
    /* A service that hangs is of no use from then on, whatever its state says. */
    if (moment->kind == MOMENT_FAULT) {
        note_outage(tally, moment->usec);
        return;
    }
    if (moment->state == STATE_STARTING)
        note_start(tally, moment, place, window->booted);
    else if (moment->state == STATE_RUNNING)
        note_recovery(tally, moment->usec);
    else
        note_decline(tally, moment, place);
    tally->standing.state = moment->state;
}

void window_extend(Window *window) {
    const Timeline *timeline = window->timeline;

    must_succeed(
        array_reserve(&window->tallies, &window->capacity, timeline->lanes.count, sizeof(Tally)));
    while (window->n_tallies < timeline->lanes.count)
        window->tallies[window->n_tallies++] = blank;
    for (; window->end < timeline->n_moments; window->end++)
        take_in(window, &timeline->moments[window->end], window->end + 1);
}

void window_restart(Window *window) {
    window_extend(window);
    for (size_t i = window->first; i < window->end; i++) {
        const Lane *lane = window->timeline->moments[i].lane;
        if (lane)
            window->tallies[lane->index] =
                (Tally){.standing = window->tallies[lane->index].standing};
    }
    window->first = window->end;
}

void window_done(Window *window) {
    free(window->tallies);
}

const Tally *window_tally(const Window *window, const char *name) {
    const Lane *lane = map_get(&window->timeline->lane_by_name, name);
    return lane ? &window->tallies[lane->index] : &blank;
}
