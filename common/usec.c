#include "common/usec.h"

#include <inttypes.h>
#include <limits.h>
#include <time.h>

#include "common/cleanup.h"

static usec_t read_clock(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (usec_t)now.tv_sec * USEC_PER_SEC + (usec_t)now.tv_nsec / 1000;
}

usec_t usec_now(void) {
    return read_clock(CLOCK_MONOTONIC);
}

usec_t usec_wall_clock(void) {
    return read_clock(CLOCK_REALTIME);
}

DurationText usec_format(usec_t duration) {
    static const struct {
        const char *name;
        usec_t size;
    } units[] = {
        {"d", USEC_PER_DAY},
        {"h", USEC_PER_HOUR},
        {"min", USEC_PER_MINUTE},
        {"s", USEC_PER_SEC},
    };
    DurationText out = {"infinity"};

    if (duration == USEC_INFINITY)
        return out;
    for (size_t i = 0; i + 1 < ARRAY_SIZE(units); i++) {
        if (duration < units[i].size)
            continue;
        usec_t rest = duration % units[i].size / units[i + 1].size;
        int used = snprintf(out.text, sizeof(out.text), "%" PRIu64 "%s", duration / units[i].size,
                            units[i].name);
        if (rest > 0)
            snprintf(out.text + used, sizeof(out.text) - (size_t)used, " %" PRIu64 "%s", rest,
                     units[i + 1].name);
        return out;
    }

    bool seconds = duration == 0 || duration >= USEC_PER_SEC;
    snprintf(out.text, sizeof(out.text), "%.4g%s",
             (double)duration / (double)(seconds ? USEC_PER_SEC : USEC_PER_MSEC),
             seconds ? "s" : "ms");
    return out;
}

usec_t usec_until(usec_t deadline) {
    return deadline == USEC_INFINITY ? deadline : usec_since(deadline, usec_now());
}

int usec_poll_timeout(usec_t deadline) {
    if (deadline == USEC_INFINITY)
        return -1;
    usec_t left = usec_add(usec_until(deadline), USEC_PER_MSEC - 1) / USEC_PER_MSEC;
    return left > INT_MAX ? INT_MAX : (int)left;
}
