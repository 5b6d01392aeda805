#include "zygotectl/policy-testing/timeline/axis.h"

#include <math.h>

#include "zygotectl/cli.h"

#define MOMENTS_MAX 8000
#define WIDTH_MIN 760.0
#define WIDTH_MAX 12000.0
#define PIXELS_PER_DECADE 20.0
#define FINEST_TIME 500.0 /* microseconds */
/* What takes no time still gets room: a state, and each step of a chain. */
#define STATE_WIDTH 8.0
#define ARROW_WIDTH 24.0
#define GAP_WIDTH 40.0
#define TAIL_WIDTH 70.0

/* The change of state that a cascade makes is drawn where the cascade reaches the lane. */
#define AT_ONCE (100 * USEC_PER_MSEC)

/* Of one lane. */
typedef struct Latest {
    double free_x; /* from where its next state may begin */
    double struck_x;
    const Moment *strike; /* NULL once a change of state has followed */
} Latest;

static double distance(usec_t from, usec_t to) {
    return PIXELS_PER_DECADE * log10(1 + (double)(to - from) / FINEST_TIME);
}

static double place_state(const Moment *moment, Latest *latest, double x) {
    const Moment *strike = TAKE(latest->strike);

    if (strike && moment->usec - strike->usec < AT_ONCE)
        x = latest->struck_x;
    x = MAX(x, latest->free_x);
    latest->free_x = x + STATE_WIDTH;
    return x;
}

static Place place(const Moment *moment, Latest *lanes, double x) {
    Place result = {x};

    if (moment->kind == MOMENT_GAP)
        result.x += GAP_WIDTH;
    else if (moment->kind == MOMENT_STATE)
        result.x = place_state(moment, &lanes[moment->lane->index], x);
    else if (moment->kind == MOMENT_VICTIM) {
        result.from_x = lanes[moment->because_of->index].struck_x;
        result.x = MAX(x, result.from_x + ARROW_WIDTH);
    }
    if (moment->kind == MOMENT_CASCADE || moment->kind == MOMENT_VICTIM) {
        lanes[moment->lane->index].struck_x = result.x;
        lanes[moment->lane->index].strike = moment;
    }
    return result;
}

Axis axis_new(const Timeline *timeline, double left) {
    auto_free Latest *lanes = must(calloc(timeline->lanes.count + 1, sizeof(Latest)));
    Axis axis = {
        .first = timeline->n_moments - MIN(timeline->n_moments, MOMENTS_MAX),
        .places = must(calloc(timeline->n_moments + 1, sizeof(Place))),
    };
    usec_t time = axis.first > 0 ? timeline->moments[axis.first].usec : 0;
    double x = 0;

    for (size_t i = axis.first; i < timeline->n_moments; i++) {
        const Moment *moment = &timeline->moments[i];
        axis.places[i] = place(moment, lanes, x + distance(time, moment->usec));
        x = MAX(x + distance(time, moment->usec), axis.places[i].x);
        time = moment->usec;
    }

    double natural = x + TAIL_WIDTH;
    axis.width = MIN(MAX(natural, WIDTH_MIN), WIDTH_MAX);
    for (size_t i = 0; i < timeline->n_moments; i++) {
        axis.places[i].x = left + axis.places[i].x * axis.width / natural;
        axis.places[i].from_x = left + axis.places[i].from_x * axis.width / natural;
    }
    return axis;
}

void axis_done(Axis *axis) {
    free(axis->places);
}
