#include "zygotectl/control/health.h"

#include "common/log.h"
#include "zygotectl/control/remote.h"

static bool is_healthy(const json_t *service, bool was_named) {
    const char *state = json_text_at(service, "state");

    if (json_flag_at(service, "crash_looping"))
        return false;
    if (text_equal(state, "running"))
        return true;
    /* A periodic one-shot is "restarting" from one success until its next run. */
    if (text_equal(state, "restarting"))
        return json_flag_at(service, "succeeded") && json_flag_at(service, "oneshot");
    if (text_equal(state, "stopped"))
        return json_flag_at(service, "succeeded") || !was_named;
    /* And "starting" is its state while it does its job. */
    return text_equal(state, "starting") && json_flag_at(service, "oneshot");
}

bool health_check(const json_t *status, bool were_named) {
    const json_t *troubles = json_object_get(status, "troubles");
    bool healthy = true;
    size_t index;
    json_t *service;

    json_array_foreach(json_object_get(status, "services"), index, service) {
        const char *reason = json_text_at(service, "reason");
        if (is_healthy(service, were_named))
            continue;
        log_error("%s is %s%s%s%s", json_text_at(service, "name"), json_text_at(service, "state"),
                  json_flag_at(service, "crash_looping") && reason[0] == '\0'
                      ? ", but in a crash loop"
                      : "",
                  reason[0] != '\0' ? ": " : "", reason);
        healthy = false;
    }
    for (size_t i = 0; !were_named && i < json_array_size(troubles); i++) {
        log_error("%s", json_string_value(json_array_get(troubles, i)));
        healthy = false;
    }
    if (json_flag_at(status, "shutting_down"))
        log_error("the supervisor is shutting down");
    else if (!were_named && !json_flag_at(status, "booted"))
        log_error("boot is not complete");
    else
        return healthy;
    return false;
}
