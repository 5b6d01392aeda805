/* The list of warnings, and those about names that lead nowhere. */
#include <stdarg.h>

#include "common/text.h"
#include "supervisor/config/loader/loader.h"

/* A suggestion looks at every service, so only this many warnings get one. */
#define SUGGESTIONS_MAX 20
#define TALLY_MAX 10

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

bool tally_admits(Tally *tally, Location location) {
    if (tally->count == TALLY_MAX)
        tally->first_left_out = location;
    return ++tally->count <= TALLY_MAX;
}

void tally_finish(Loader *loader, const Tally *tally, const char *what) {
    if (tally->count > TALLY_MAX)
        warn(loader, tally->first_left_out, "%s: %zu more, from here on, are not listed", what,
             tally->count - TALLY_MAX);
}

Suggestion suggest(const char *nearest) {
    Suggestion suggestion = {""};

    if (nearest)
        snprintf(suggestion.text, sizeof(suggestion.text), "; did you mean '%s'?", nearest);
    return suggestion;
}

Suggestion suggest_service(const Config *config, const char *name) {
    return suggest(config_nearest_service(config, name));
}

void warn_of_unknown_service(Loader *loader, Location location, const char *key, const char *name) {
    Suggestion suggestion = {""};

    if (loader->warnings.count < SUGGESTIONS_MAX)
        suggestion = suggest_service(loader->config, name);
    warn(loader, location, "%s: unknown service '%.200s'%s", key, name, suggestion.text);
}

static void visit_list(Loader *loader, CommandList commands, CommandVisitor *visit,
                       void *userdata) {
    for (size_t i = 0; i < commands.count; i++)
        visit(loader, &commands.items[i], userdata);
}

void for_each_command(Loader *loader, CommandVisitor *visit, void *userdata) {
    const Config *config = loader->config;

    for (size_t i = 0; i < config->services.count; i++) {
        const ServiceConfig *service = config->services.items[i];
        visit_list(loader, service->on_restart, visit, userdata);
        visit_list(loader, service->before_start, visit, userdata);
        visit_list(loader, service->restart.limit.then.commands, visit, userdata);
    }
    for (size_t i = 0; i < config->n_triggers; i++)
        visit_list(loader, config->triggers[i].commands, visit, userdata);
    for (size_t i = 0; i < config->rescue.n_steps; i++)
        visit_list(loader, config->rescue.steps[i].commands, visit, userdata);
}

static void warn_of_command(Loader *loader, const Command *command, void *userdata) {
    const Config *config = loader->config;
    const char *verb = command_verb_name(command->verb), *name = command->arguments[0];

    if (strstr(name, "${"))
        return;
    if (command_acts_on_service(command->verb) && !config_find_service(config, name))
        warn_of_unknown_service(loader, command->location, verb, name);
    if (command_acts_on_class(command->verb) && config_find_class(config, name).count == 0)
        warn(loader, command->location, "%s: no service has the class '%.200s'", verb, name);
}

static void warn_of_before_start(Loader *loader, const ServiceConfig *service) {
    for (size_t i = 0; i < service->before_start.count; i++) {
        const Command *command = &service->before_start.items[i];
        if (command_acts_on_service(command->verb) &&
            text_equal(command->arguments[0], service->name))
            warn(loader, command->location, "before-start: %s acts on itself, and may never start",
                 service->name);
    }
}

void warn_of_commands(Loader *loader) {
    for_each_command(loader, warn_of_command, NULL);
    for (size_t i = 0; i < loader->config->services.count; i++)
        warn_of_before_start(loader, loader->config->services.items[i]);
}
