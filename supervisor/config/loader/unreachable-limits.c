/* Finds the crash limits that cannot trip, because the service's own delays outlast the window. */
#include "supervisor/config/loader/loader.h"

/* A delay of 1us has passed an hour after this many doublings. */
#define ROW_MAX 34

/*
 * The least time from a crash to the Nth. least[i] is that time if the latest crash is number i + 1
 * of its row. A run either fails at once, or lasts until it is healthy and so starts a new row.
 */
static usec_t least_span(const RestartConfig *restart, unsigned crashes) {
    usec_t delays[ROW_MAX] = {0};
    usec_t least[ROW_MAX] = {0};

    for (unsigned i = 1; i < ROW_MAX; i++) {
        delays[i] = restart_backoff(restart, i + 1);
        least[i] = USEC_INFINITY;
    }

    for (unsigned seen = 1; seen < crashes; seen++) {
        usec_t after_healthy_run = USEC_INFINITY;
        for (size_t i = ROW_MAX; i-- > 0;) {
            /* Only a run that failed at once still owes its period. */
            usec_t start = usec_add(least[i], i > 0 ? MAX(delays[i], restart->period) : 0);
            size_t next = MIN(i + 1, ROW_MAX - 1);
            least[i] = USEC_INFINITY;
            least[next] = MIN(least[next], start);
            after_healthy_run = MIN(after_healthy_run,
                                    usec_add(start, MAX(restart->healthy_after, restart->period)));
        }
        least[0] = after_healthy_run;
    }

    usec_t span = USEC_INFINITY;
    for (size_t i = 0; i < ROW_MAX; i++)
        span = MIN(span, least[i]);
    return span;
}

static void warn_of_limit(Loader *loader, const ServiceConfig *service) {
    const CrashLimit *limit = &service->restart.limit;
    bool row_trips = limit->consecutive > 0 && service->restart.healthy_after > 0;
    const char *other_ways = NULL;

    if (row_trips && limit->during_boot)
        other_ways = "; only 'consecutive' and 'during-boot' can trip it";
    else if (row_trips)
        other_ways = "; only 'consecutive' can trip it";
    else if (limit->during_boot)
        other_ways = "; only 'during-boot' can trip it";

    /* "within: 0" asks for those alone. */
    if (!limit->location.file || limit->crashes < 2 || (limit->within == 0 && other_ways))
        return;
    if (service->restart.when == RESTART_NEVER) {
        warn(loader, limit->location,
             "the crash limit of %s can never trigger by itself: the service is not restarted",
             service->name);
        return;
    }

    usec_t span = least_span(&service->restart, limit->crashes);
    if (span <= limit->within)
        return;
    warn(loader, limit->location,
         "the crash limit of %s can never trigger within %s: with its period and back-off, %u "
         "crashes take at least %s%s",
         service->name, usec_format(limit->within).text, limit->crashes, usec_format(span).text,
         other_ways ? other_ways : "");
}

void warn_of_limits(Loader *loader) {
    for (size_t i = 0; i < loader->config->services.count; i++)
        warn_of_limit(loader, loader->config->services.items[i]);
}
