/* Finds the service or the apps that a caller means. */
#include <limits.h>

#include "common/parse.h"
#include "common/text.h"
#include "supervisor/bus/internal.h"

#define PIDS_LISTED 8

static int look_in_unit(Target *target, const Unit *unit) {
    if (target->pid > 0 && unit->main.process.pid == target->pid)
        target->service = unit->service;
    VECTOR_FOREACH(App, app, &unit->apps) {
        bool matches = target->pid > 0 ? app->tracked.process.pid == target->pid
                                       : text_equal(app->name, target->word);
        if (matches && vector_append(&target->apps, app) < 0)
            return -ENOMEM;
    }
    return 0;
}

int target_find(Host *host, const char *word, Target *ret) {
    const Vector *services = policy_services(host_policy(host));
    Target target = {word, .service = policy_find_service(host_policy(host), word)};
    uint64_t number;

    if (!target.service && parse_unsigned(word, INT_MAX, &number) >= 0)
        target.pid = (pid_t)number;
    for (size_t i = 0; !target.service && i < services->count; i++)
        if (look_in_unit(&target, service_userdata(services->items[i])) < 0) {
            target_done(&target);
            return -ENOMEM;
        }
    *ret = target;
    return 0;
}

void target_done(Target *target) {
    vector_done(&target->apps);
}

int error_no_target(const Host *host, const char *word, sd_bus_error *error) {
    const char *nearest = config_nearest_service(policy_config(host_policy(host)), word);
    uint64_t pid;
    Error cause;

    if (parse_unsigned(word, INT_MAX, &pid) >= 0)
        error_format(&cause, 0, "no service or app has the pid %s", word);
    else if (nearest)
        error_format(&cause, 0, "there is no service '%.200s'; did you mean '%s'?", word, nearest);
    else
        error_format(&cause, 0,
                     "there is no service '%.200s', and no such app; 'zygotectl status' lists them",
                     word);
    (void)error_to_bus(-ENOENT, &cause, error);
    return -ENOENT;
}

static int read_target(Host *host, sd_bus_message *message, Target *ret, sd_bus_error *error) {
    const char *word = sd_bus_message_get_path(message);
    Target target = {word, .service = service_at_path(host, word)};

    if (text_equal(word, BUS_PATH)) {
        int r = sd_bus_message_read(message, "s", &word);
        if (r >= 0)
            r = target_find(host, word, &target);
        if (r < 0)
            return r;
    }
    if (!target.service && target.apps.count == 0)
        return error_no_target(host, word, error);
    *ret = target;
    return 0;
}

int read_service(Host *host, sd_bus_message *message, Service **ret, sd_bus_error *error) {
    AUTO_DONE(target_done) Target target = {0};

    int r = read_target(host, message, &target, error);
    if (r < 0)
        return r;
    if (!target.service) {
        (void)sd_bus_error_setf(error, BUS_ERROR_NO_SUCH_SERVICE,
                                "'%s' is an app and not a service; only its client can start it",
                                target.word);
        return -ENOENT;
    }
    *ret = target.service;
    return 0;
}

static int error_ambiguous(const Target *target, sd_bus_error *error) {
    Error cause;

    error_format(&cause, 0, "%zu apps are named '%.200s'; give a pid:", target->apps.count,
                 ((const App *)target->apps.items[0])->name);
    for (size_t i = 0; i < MIN(target->apps.count, PIDS_LISTED); i++)
        error_format(&cause, 0, "%s %d", cause.text,
                     ((const App *)target->apps.items[i])->tracked.process.pid);
    auto_free char *text = text_escape(cause.text);
    (void)sd_bus_error_setf(error, BUS_ERROR_AMBIGUOUS, "%s%s", text_or(text, ""),
                            target->apps.count > PIDS_LISTED ? " ..." : "");
    return -ENOTUNIQ;
}

int read_service_or_app(Host *host, sd_bus_message *message, Service **ret_service, App **ret_app,
                        sd_bus_error *error) {
    AUTO_DONE(target_done) Target target = {0};

    int r = read_target(host, message, &target, error);
    if (r < 0)
        return r;
    if (target.apps.count > 1)
        return error_ambiguous(&target, error);
    *ret_service = target.service;
    *ret_app = vector_at(&target.apps, 0);
    return 0;
}
