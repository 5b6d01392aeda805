/* Stopping and restarting one service, and what an operator asks for. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

void service_wish_down(Service *service, const char *why) {
    if (service->wish == WISH_UP) {
        service->wish = WISH_DOWN;
        (void)text_replace(&service->last_end, why);
    }
    service->urgent = false;
    service_note_depth(service);
    schedule_now(service);
}

void service_stop(Service *service, const char *why) {
    Error what_happened;

    service_wish_down(service, why);
    service_wake_followers(service);
    error_format(&what_happened, 0, "%s %s", service_name(service), why);
    if (service_is_unclaimed(service))
        cascade_stop(service, what_happened.text);
}

void service_restart(Service *service, Asker asker, const char *cause) {
    if (asker == ASKER_OPERATOR)
        warmth_object(service, "an operator asked");
    if (service_is_unclaimed(service)) {
        (void)text_replace(&service->last_end, cause);
        cascade_restart(service, cause);
    }
    service_want_up(service, asker, cause);
}

static int check_operable(const Service *service, Error *error) {
    if (service->policy->shutdown.begun)
        return error_set(error, ESHUTDOWN, "the supervisor is shutting down");
    if (service->removed)
        return error_set(error, ENOENT, "%s has been removed from the configuration",
                         service_name(service));
    return 0;
}

int policy_start(Policy *policy, Service *service, Error *error) {
    int r = check_operable(service, error);
    if (r < 0)
        return r;
    service_want_up(service, ASKER_OPERATOR, "started by an operator");
    return 0;
}

int policy_follow(Policy *policy, Service *service, const char *cause) {
    int r = check_operable(service, NULL);
    if (r >= 0)
        service_want_up(service, ASKER_OPERATOR, cause);
    return r;
}

int policy_restart(Policy *policy, Service *service, Error *error) {
    Error cause;

    int r = check_operable(service, error);
    if (r < 0)
        return r;
    error_format(&cause, 0, "%s restarted by an operator", service_name(service));
    service_restart(service, ASKER_OPERATOR, cause.text);
    return 0;
}

int policy_stop(Policy *policy, Service *service, Error *error) {
    static const char why[] = "stopped by an operator";

    int r = check_operable(service, error);
    if (r < 0)
        return r;
    service_stop(service, why);
    /* A second stop must not wipe out how the first one went. */
    if (!service->held)
        (void)text_replace(&service->last_end, why);
    service->wish = WISH_DOWN;
    service->held = true;
    service->on_restart_turn = 0;
    service->ended_badly = false;
    return 0;
}
