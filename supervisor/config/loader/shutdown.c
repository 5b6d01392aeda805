/*
 * A service stops only after its dependants, so their graces add up along each chain. A shutdown
 * takes as long as the longest needs, unless the configuration limits it; then it gets a warning.
 */
#include <signal.h>

#include "supervisor/config/loader/loader.h"

/* For the moments between one service's end and the next one's signal. */
#define MARGIN (5 * USEC_PER_SEC)

/* The time from the start of a shutdown until a service may be killed. */
typedef struct Need {
    usec_t all;
    usec_t written; /* counting only the stop-timeouts that somebody chose */
} Need;

static int compare_ranks(const void *a, const void *b) {
    unsigned left = (*(ServiceConfig *const *)a)->rank, right = (*(ServiceConfig *const *)b)->rank;
    return (left > right) - (left < right);
}

static bool can_outlive_supervisor(const ServiceConfig *service) {
    for (size_t i = 0; i < service->requirements.count; i++) {
        const ServiceConfig *required = service->requirements.items[i];
        if (!required->outlives_supervisor && required->ready != READY_EXITED)
            return false;
    }
    return service->unit != NULL;
}

/* A grace for ever cannot be honoured, since a shutdown must end. */
static usec_t finite_grace(const ServiceConfig *service) {
    if (service->outlives_supervisor || service->stop_timeout == USEC_INFINITY)
        return 0;
    return usec_add(service->stop_timeout, service->stop_command ? service->stop_timeout : 0);
}

static void add_own_grace(const ServiceConfig *service, Need *needs) {
    Need *own = &needs[service->index];

    own->all = usec_add(own->all, finite_grace(service));
    if (service->stop_timeout_location.file && finite_grace(service) > 0)
        own->written = usec_add(own->written, service->stop_timeout);
    for (size_t i = 0; i < service->after.count; i++) {
        Need *next = &needs[service->after.items[i]->index];
        *next = (Need){MAX(next->all, own->all), MAX(next->written, own->written)};
    }
}

static void warn_if_cut_short(Loader *loader, const ServiceConfig *service, Need need) {
    usec_t limit = loader->config->supervisor.shutdown_timeout;
    Location location = service->stop_timeout_location;

    /* A unit is never killed for a shutdown's sake. */
    if (!location.file || service->unit)
        return;
    if (service->stop_timeout > limit)
        warn(loader, location,
             "stop-timeout: a shutdown kills %s after %s; raise supervisor.shutdown-timeout",
             service->name, usec_format(limit).text);
    else if (need.written > limit)
        warn(loader, location,
             "stop-timeout: %s stops after its dependants, which with it may take %s, but a "
             "shutdown kills it after %s; raise supervisor.shutdown-timeout",
             service->name, usec_format(need.written).text, usec_format(limit).text);
}

/* TimeoutStopSec=0 is the opposite, and gets copied from unit files. */
static void warn_of_no_grace(Loader *loader) {
    Tally tally = {0};

    for (size_t i = 0; i < loader->config->services.count; i++) {
        const ServiceConfig *service = loader->config->services.items[i];
        if (service->stop_timeout == 0 && service->stop_signal != SIGKILL &&
            tally_admits(&tally, service->stop_timeout_location))
            warn(loader, service->stop_timeout_location,
                 "stop-timeout: 0 kills %s at once, with no time to save anything; write "
                 "'infinity' for what systemd means by 0, or %s if no grace is meant",
                 service->name, service->unit ? "'1ms'" : "add 'stop-signal: SIGKILL'");
    }
    tally_finish(loader, &tally, "services with 'stop-timeout: 0'");
}

int plan_shutdown(Loader *loader) {
    SupervisorConfig *supervisor = &loader->config->supervisor;
    size_t count = loader->config->services.count;
    ServiceConfig **by_rank = arena_array(&loader->scratch, count, sizeof(void *));
    Need *needs = arena_new(&loader->scratch, Need, count);
    if (!by_rank || !needs)
        return error_oom(loader->error);

    for (size_t i = 0; i < count; i++)
        by_rank[i] = &loader->drafts[i].config;
    qsort(by_rank, count, sizeof(void *), compare_ranks);
    for (size_t i = 0; i < count; i++)
        by_rank[i]->outlives_supervisor = can_outlive_supervisor(by_rank[i]);
    for (size_t i = count; i-- > 0;)
        add_own_grace(by_rank[i], needs);

    for (size_t i = 0; i < count && !supervisor->has_shutdown_timeout; i++)
        supervisor->shutdown_timeout =
            MAX(supervisor->shutdown_timeout, usec_add(needs[i].all, MARGIN));
    for (size_t i = 0; i < count; i++)
        warn_if_cut_short(loader, &loader->drafts[i].config, needs[i]);
    warn_of_no_grace(loader);
    return 0;
}
