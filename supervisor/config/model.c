#include "supervisor/config/model.h"

#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/arena.h"
#include "supervisor/config/nearest.h"

Config *config_ref(Config *config) {
    config->n_references++;
    return config;
}

void config_unref(Config *config) {
    if (!config || --config->n_references > 0)
        return;
    map_done(&config->service_by_name);
    map_done(&config->class_by_name);
    properties_done(&config->properties);
    inputs_done(&config->inputs);
    arena_done(config->arena);
    free(config->arena);
    free(config);
}

const ServiceConfig *config_find_service(const Config *config, const char *name) {
    return map_get(&config->service_by_name, name);
}

const char *config_nearest_service(const Config *config, const char *name) {
    Nearest nearest = {.wanted = name};

    for (size_t i = 0; i < config->services.count; i++)
        nearest_offer(&nearest, config->services.items[i]->name);
    return nearest.best;
}

ServiceList config_find_class(const Config *config, const char *name) {
    const ServiceList *members = map_get(&config->class_by_name, name);
    return members ? *members : (ServiceList){0};
}

const char *zygote_option(const ServiceConfig *service, const char *prefix) {
    const char *last = NULL;

    STRV_FOREACH(option, service->zygote ? service->zygote->options : NULL)
        last = text_or(text_after(option, prefix), last);
    return last;
}

usec_t restart_backoff(const RestartConfig *restart, unsigned n_in_a_row) {
    if (n_in_a_row < 2)
        return 0;

    usec_t delay = restart->backoff;
    for (unsigned i = 2; i < n_in_a_row && delay > 0 && delay < restart->backoff_max; i++)
        delay = usec_add(delay, delay);
    return MIN(delay, restart->backoff_max);
}
