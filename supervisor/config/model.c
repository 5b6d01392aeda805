#include "supervisor/config/model.h"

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
    if (config->arena)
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
