/* The list of warnings, and those about names that lead nowhere. */
#include <stdarg.h>

#include "supervisor/config/loader/loader.h"

/* A suggestion looks at every service, so only this many warnings get one. */
#define SUGGESTIONS_MAX 20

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
        if (command_acts_on_service(command->verb) && !config_find_service(config, name))
            warn_of_unknown_service(loader, command->location, verb, name);
        if (command_acts_on_class(command->verb) && config_find_class(config, name).count == 0)
            warn(loader, command->location, "%s: no service has the class '%.200s'", verb, name);
    }
}

void warn_of_commands(Loader *loader) {
    const Config *config = loader->config;

    for (size_t i = 0; i < config->services.count; i++) {
        warn_of_list(loader, config->services.items[i]->on_restart);
        warn_of_list(loader, config->services.items[i]->before_start);
        warn_of_list(loader, config->services.items[i]->restart.limit.then.commands);
    }
    for (size_t i = 0; i < config->n_triggers; i++)
        warn_of_list(loader, config->triggers[i].commands);
    for (size_t i = 0; i < config->rescue.n_steps; i++)
        warn_of_list(loader, config->rescue.steps[i].commands);
}
