#include "supervisor/host/store/bounds.h"

#include "common/text.h"
#include "supervisor/host/store/likeness.h"

#define WRITE_COST (10 * USEC_PER_MINUTE)
#define BURST (64 * WRITE_COST)
/* What loops and apps must leave, so that a service's first crash still gets a record. */
#define RESERVE (16 * WRITE_COST)
#define CREDIT_AT_START_MIN (4 * WRITE_COST)

#define LOOP_GAP USEC_PER_HOUR
/* After so many records, a repeat or a loop gets only one more in each WRITE_COST. */
#define ALIKE_RECORDS_AT_ONCE 16
#define LOOP_RECORDS_AT_ONCE 32

/* The date may have been set back, and on a device without a clock it is at every boot. */
static usec_t distance(const json_t *record, usec_t wall_clock) {
    usec_t time = crash_number(record, "time");
    return MAX(time, wall_clock) - MIN(time, wall_clock);
}

static bool is_of_app(const json_t *record) {
    return text_equal(crash_text(record, "role"), "app");
}

static bool have_one_name(const json_t *a, const json_t *b) {
    return is_of_app(a) == is_of_app(b) && text_equal(crash_text(a, "name"), crash_text(b, "name"));
}

Ration ration_new(const json_t *records, usec_t now, usec_t wall_clock) {
    usec_t spent = 0;
    size_t count = json_array_size(records);

    /* From each record on: the cost of those written since, less the time that has passed. */
    for (size_t i = 0; i < count; i++)
        spent = MAX(spent, usec_since((count - i) * WRITE_COST,
                                      distance(json_array_get(records, i), wall_clock)));
    return (Ration){MAX(usec_since(BURST, spent), CREDIT_AT_START_MIN), now};
}

static bool is_too_soon(const json_t *record, const json_t *last, bool has_had_its_share) {
    return last && has_had_its_share && distance(last, crash_number(record, "time")) < WRITE_COST;
}

bool ration_grant(Ration *ration, const json_t *record, const Loop *loop, usec_t now) {
    usec_t needed = WRITE_COST + (loop->last || is_of_app(record) ? RESERVE : 0);
    uint64_t n_alike = crash_number(loop->last_alike, "repeat") + 1;

    ration->credit = MIN(ration->credit + usec_since(now, ration->counted_at), BURST);
    ration->counted_at = now;
    if (is_too_soon(record, loop->last_alike, n_alike >= ALIKE_RECORDS_AT_ONCE) ||
        is_too_soon(record, loop->last, loop->n_records >= LOOP_RECORDS_AT_ONCE) ||
        ration->credit < needed)
        return false;
    ration->credit -= WRITE_COST;
    return true;
}

static uint64_t start_of_loop(const json_t *record) {
    return crash_number(record, "loop") > 0 ? crash_number(record, "loop")
                                            : crash_number(record, "id");
}

Loop loop_before(const json_t *records, const json_t *record) {
    Loop loop = {0};

    for (size_t i = json_array_size(records); i-- > 0;) {
        json_t *earlier = json_array_get(records, i);
        if (!have_one_name(earlier, record))
            continue;
        if (!loop.last && distance(earlier, crash_number(record, "time")) < LOOP_GAP)
            loop = (Loop){start_of_loop(earlier), .last = earlier};
        if (!loop.last || start_of_loop(earlier) != loop.start)
            break;
        loop.n_records++;
        if (!loop.last_alike && crashes_are_alike(earlier, record))
            loop.last_alike = earlier;
    }
    return loop;
}

/* Apps can take any name, so they have one share between them. */
static bool have_one_share(const json_t *a, const json_t *b) {
    return (is_of_app(a) && is_of_app(b)) || have_one_name(a, b);
}

/* The size of its share; or 0 for the start of a loop, or of repeats, that has later records. */
static size_t dispensability(const json_t *records, const json_t *record) {
    uint64_t id = crash_number(record, "id");
    size_t share = 0;

    for (size_t i = 0; i < json_array_size(records); i++) {
        const json_t *other = json_array_get(records, i);
        if (crash_number(other, "loop") == id || crash_number(other, "first") == id)
            return 0;
        share += have_one_share(record, other);
    }
    return share;
}

size_t choose_victim(const json_t *records) {
    size_t victim = 0;
    size_t highest = 0;

    for (size_t i = 0; i + 1 < json_array_size(records); i++) {
        size_t score = dispensability(records, json_array_get(records, i));
        if (score > highest) {
            highest = score;
            victim = i;
        }
    }
    return victim;
}
