/* The one limiter that every automatic start passes: back-off, period and crash limit. */
#include "supervisor/policy/internal.h"

/* After this many crashes in a row, nobody waits for a service, though it is still retried. */
#define HOPELESS_STREAK 5
#define LOOP_STREAK 3

void limiter_forgive(Service *service) {
    CrashHistory *history = &service->crashes;

    history->streak = history->consecutive = history->during_boot = 0;
    history->n_times = 0;
    history->not_before = 0;
}

/* A one-shot that always restarts, with no period to pace it, is a loop like any other. */
bool success_is_expected(const ServiceConfig *config) {
    return config->oneshot &&
           (config->restart.when != RESTART_ALWAYS || config->restart.period > 0);
}

bool limiter_run_was_healthy(const Service *service) {
    /* Time spent hanging is not health. */
    usec_t until = MIN(service->policy->now, service->run.hung_since);

    return service->phase == PHASE_READY &&
           usec_since(until, service->run.ready_at) >= service->config->restart.healthy_after;
}

bool limiter_is_looping(const Service *service) {
    return service->wish == WISH_UP && service->crashes.streak >= LOOP_STREAK &&
           !limiter_run_was_healthy(service);
}

void limiter_note_end(Service *service, bool success) {
    if (limiter_run_was_healthy(service) || (success && success_is_expected(service->config)))
        service->crashes.streak = service->crashes.consecutive = 0;
}

/* Whether this crash is the Nth within the window. */
static bool record_in_window(CrashHistory *history, const CrashLimit *limit, usec_t now) {
    size_t n_stale = 0;
    while (n_stale < history->n_times && now - history->times[n_stale] > limit->within)
        n_stale++;
    history->n_times -= n_stale;
    if (n_stale > 0)
        memmove(history->times, history->times + n_stale, history->n_times * sizeof(usec_t));

    if (history->n_times + 1 >= limit->crashes)
        return true;
    if (array_reserve(&history->times, &history->capacity, history->n_times + 1, sizeof(now)) >= 0)
        history->times[history->n_times++] = now;
    return false;
}

static bool limit_trips(Service *service, Error *why) {
    const CrashLimit *limit = &service->config->restart.limit;
    CrashHistory *history = &service->crashes;
    bool counts_boot = limit->crashes > 0 && limit->during_boot && !service->policy->booted;

    if (limit->crashes > 0 && record_in_window(history, limit, service->policy->now))
        error_format(why, 0, "crashed %u time%s within %s", limit->crashes,
                     limit->crashes == 1 ? "" : "s", usec_format(limit->within).text);
    else if (limit->consecutive > 0 && history->consecutive >= limit->consecutive)
        error_format(why, 0, "crashed %u times with no healthy run between", history->consecutive);
    else if (counts_boot && ++history->during_boot >= limit->crashes)
        error_format(why, 0, "crashed %u times during boot", history->during_boot);
    else
        return false;
    return true;
}

bool limiter_count_crash(Service *service, Error *why) {
    CrashHistory *history = &service->crashes;

    history->total++;
    history->streak++;
    history->consecutive++;
    history->not_before =
        usec_add(service->policy->now, restart_backoff(&service->config->restart, history->streak));
    rescue_note_crash(service);
    if (!limit_trips(service, why))
        return false;

    history->consecutive = history->during_boot = 0;
    history->n_times = 0;
    return true;
}

usec_t limiter_next_start(const Service *service) {
    if (service->urgent || service->starts == 0)
        return 0;
    return MAX(service->crashes.not_before,
               usec_add(service->started_at, service->config->restart.period));
}

bool limiter_is_hopeless(const Service *service) {
    return service->crashes.streak >= MAX(HOPELESS_STREAK, service->config->restart.limit.crashes);
}
