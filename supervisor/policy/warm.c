/*
 * Whether a zygote starts warm, from its copy, or cold. A bad copy must never keep a device down,
 * so any doubt makes the start cold, and a cold start leaves a new copy.
 */
#include "common/text.h"
#include "supervisor/policy/internal.h"

/* A fork takes milliseconds. */
#define ANSWER_TIMEOUT (3 * USEC_PER_SEC)

static bool wants_warmth(const Service *service) {
    return service->config->zygote && service->config->zygote->warm_restart;
}

static void explain_cold(Service *service, const char *why) {
    const char *cause = text_or(service->cause, "");
    size_t length = strlen(cause) - (text_ends_with(cause, CAUSE_WARM) ? strlen(CAUSE_WARM) : 0);
    char *explained = text_format("%.*s (cold start: %s)", (int)length, cause, why);

    free(service->cause);
    service->cause = explained;
}

void warmth_choose(Service *service) {
    Warmth *warmth = &service->warmth;
    const char *objection = TAKE(warmth->objection);

    warmth->is_warm = wants_warmth(service) && warmth->has_copy && !objection;
    warmth->deadline = USEC_INFINITY;
    if (warmth->is_warm) {
        auto_free char *cause = TAKE(service->cause);
        service->cause = text_format("%s" CAUSE_WARM, text_or(cause, ""));
    } else if (wants_warmth(service) && service->starts > 1)
        explain_cold(service, text_or(objection, "it had left no copy"));
}

void warmth_object(Service *service, const char *objection) {
    if (!service->warmth.objection && (wants_warmth(service) || service->warmth.has_copy))
        service->warmth.objection = objection;
}

/* A forked service has the copy's memory too, so its early crash also speaks against the copy, if
 * it takes the zygote down. */
void warmth_note_crash(Service *service, bool was_healthy) {
    const ServiceConfig *parent = service->removed ? NULL : service->config->forked_by;
    Service *zygote = parent ? service_of(service->policy, parent) : service;

    if (was_healthy || !zygote->warmth.is_warm)
        return;
    if (zygote == service || (zygote->run.doomed && !limiter_run_was_healthy(zygote)))
        warmth_object(zygote, "the last start crashed before it was healthy");
}

void warmth_step(Service *service) {
    Warmth *warmth = &service->warmth;
    bool is_starting_from_it =
        warmth->is_warm && service->phase == PHASE_SPAWNING && service_is_undisturbed(service);

    if (warmth->has_copy && (service->wish != WISH_UP || service->stranded))
        warmth_object(service, "it had been stopped");
    if (!warmth->has_copy || !warmth->objection || is_starting_from_it)
        return;
    warmth->has_copy = false;
    action_push(service->policy, (Action){ACTION_DROP_COPY, service});
}

usec_t warmth_check_deadline(Service *service) {
    Warmth *warmth = &service->warmth;
    usec_t now = service->policy->now;

    if (!warmth->is_warm || service->phase != PHASE_SPAWNING)
        return USEC_INFINITY;
    if (warmth->deadline == USEC_INFINITY)
        warmth->deadline = now + MIN(ANSWER_TIMEOUT, service->config->start_timeout / 2);
    if (now < warmth->deadline)
        return warmth->deadline;
    /* That fails the spawn, and warmth_fall_back() takes over. */
    warmth->deadline = usec_add(now, ANSWER_TIMEOUT);
    action_push(service->policy, (Action){ACTION_SIGNAL, service, .signal = SIGKILL});
    return warmth->deadline;
}

bool warmth_fall_back(Service *service, const char *reason) {
    Warmth *warmth = &service->warmth;
    Policy *policy = service->policy;

    if (!warmth->is_warm || service->phase != PHASE_SPAWNING || !service_is_undisturbed(service))
        return false;
    *warmth = (Warmth){0};
    explain_cold(service, reason);
    service->run.start_deadline = usec_add(policy->now, service->config->start_timeout);
    action_warn(policy, service, "%s starts cold: %s", service_name(service), reason);
    action_push(policy, (Action){ACTION_DROP_COPY, service});
    action_push(policy, (Action){ACTION_SPAWN, service});
    schedule_now(service);
    return true;
}

void policy_copy_made(Policy *policy, Service *service) {
    service->warmth.has_copy = true;
    schedule_now(service);
}

void policy_copy_lost(Policy *policy, Service *service) {
    if (!service->warmth.has_copy)
        return;
    warmth_object(service, "its copy has died");
    action_warn(policy, service, "the copy of %s has died, so its next start will be cold",
                service_name(service));
    schedule_now(service);
}
