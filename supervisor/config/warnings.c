/* Names that lead nowhere, and crash limits that cannot trip. */
#include <stdarg.h>

#include "supervisor/config/command.h"
#include "supervisor/config/loader.h"

/* A suggestion looks at every service, so only this many warnings get one. */
#define SUGGESTIONS_MAX 20
/* A delay of 1us has passed an hour after this many doublings. */
#define ROW_MAX 34

void warn(Loader *loader, Location location, const char *format, ...) {
    Error cause;
    va_list arguments;

    if (loader->warnings.count > WARNINGS_MAX)
        return;
    va_start(arguments, format);
    vsnprintf(cause.text, sizeof(cause.text), format, arguments);
    va_end(arguments);
    if (loader->warnings.count == WARNINGS_MAX)
        error_format(&cause, 0, "warnings after the first %d are left out", WARNINGS_MAX);
    strv_addf(&loader->warnings, LOCATION_FORMAT ": %s", LOCATION_ARGUMENTS(location), cause.text);
}

Suggestion suggest_service(const Config *config, const char *name) {
    Suggestion suggestion = {""};
    const char *nearest = config_nearest_service(config, name);

    if (nearest)
        snprintf(suggestion.text, sizeof(suggestion.text), "; did you mean '%s'?", nearest);
    return suggestion;
}

void warn_of_unknown_service(Loader *loader, Location location, const char *key, const char *name) {
    Suggestion suggestion = {""};

    if (loader->warnings.count < SUGGESTIONS_MAX)
        suggestion = suggest_service(loader->config, name);
    warn(loader, location, "%s: unknown service '%.200s'%s", key, name, suggestion.text);
}

static void warn_of_list(Loader *loader, CommandList commands) {
    const Config *config = loader->config;

    for (size_t i = 0; i < commands.count; i++) {
        const Command *command = &commands.items[i];
        const char *verb = command_verb_name(command->verb), *name = command->arguments[0];
        if (strstr(name, "${"))
            continue;
        if (command_names_service(command) && !config_find_service(config, name))
            warn_of_unknown_service(loader, command->location, verb, name);
        if (command_names_class(command) && config_find_class(config, name).count == 0)
            warn(loader, command->location, "%s: no service has the class '%.200s'", verb, name);
    }
}

void warn_of_commands(Loader *loader) {
    const Config *config = loader->config;

    for (size_t i = 0; i < config->services.count; i++) {
        warn_of_list(loader, config->services.items[i]->on_restart);
        warn_of_list(loader, config->services.items[i]->restart.limit.then.commands);
    }
    for (size_t i = 0; i < config->n_triggers; i++)
        warn_of_list(loader, config->triggers[i].commands);
    for (size_t i = 0; i < config->rescue.n_steps; i++)
        warn_of_list(loader, config->rescue.steps[i].commands);
}

/*
 * The least time from a crash to the Nth. least[i] is that time if the latest crash is number i + 1
 * of its row. A run either fails at once, or lasts until it is healthy and so starts a new row.
 */
static usec_t least_span(const RestartConfig *restart, unsigned crashes) {
    usec_t delays[ROW_MAX] = {0, MIN(restart->backoff, restart->backoff_max)};
    usec_t least[ROW_MAX] = {0};

    for (size_t i = 2; i < ROW_MAX; i++)
        delays[i] = MIN(usec_add(delays[i - 1], delays[i - 1]), restart->backoff_max);
    for (size_t i = 1; i < ROW_MAX; i++)
        least[i] = USEC_INFINITY;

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

    /* "within: 0" asks for the row alone. */
    if (!limit->location.file || limit->crashes < 2 || (limit->within == 0 && row_trips))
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
         row_trips ? "; only 'consecutive' can trip it" : "");
}

void warn_of_limits(Loader *loader) {
    for (size_t i = 0; i < loader->config->services.count; i++)
        warn_of_limit(loader, loader->config->services.items[i]);
}
