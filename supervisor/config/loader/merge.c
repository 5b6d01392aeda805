/* Lays drop-ins over what they override, and reads each section of the result. */
#include "supervisor/config/loader/loader.h"
#include "supervisor/config/loader/overlay.h"

/* An entry of services, with the drop-ins so far laid over it. */
typedef struct Definition {
    const YamlNode *name;
    const YamlNode *body;
    bool only_in_drop_ins;
} Definition;

typedef struct Definitions {
    Vector list;
    Map by_name;
} Definitions;

/* The sections that every file may add single keys to. */
static const YamlField merged_sections[N_MERGED_SECTIONS] = {
    [MERGED_ENVIRONMENT] = {"environment", read_environment, offsetof(Config, environment)},
    [MERGED_SUPERVISOR] = {"supervisor", read_supervisor, offsetof(Config, supervisor)},
    [MERGED_RESCUE] = {"rescue", read_rescue, offsetof(Config, rescue)},
};

static void definitions_done(Definitions *definitions) {
    vector_done(&definitions->list);
    map_done(&definitions->by_name);
}

static int read_triggers(Loader *loader) {
    Config *config = loader->config;
    size_t count = 0;

    VECTOR_FOREACH(const Source, source, &loader->sources)
        count += yaml_length(yaml_get(source->root, "triggers"));
    Trigger *triggers = arena_new(config->arena, Trigger, count);
    if (!triggers)
        return error_oom(loader->error);

    config->triggers = triggers;
    VECTOR_FOREACH(const Source, source, &loader->sources) {
        const YamlNode *list = yaml_get(source->root, "triggers");
        for (size_t i = 0; i < yaml_length(list); i++) {
            int r = read_trigger(&loader->reader, yaml_item(list, i), &(YamlField){"triggers"},
                                 &triggers[config->n_triggers++]);
            if (r < 0)
                return r;
        }
    }
    return 0;
}

static int read_merged_section(Loader *loader, const Vector *by_precedence, size_t section) {
    const YamlField *field = &merged_sections[section];
    const YamlNode *merged = NULL;

    VECTOR_FOREACH(const Source, source, by_precedence) {
        const YamlNode *node = yaml_get(source->root, field->key);
        if (!node)
            continue;
        int r = yaml_expect_mapping(&loader->reader, node, field);
        if (r >= 0)
            r = overlay(&loader->scratch, merged, node, &merged, loader->error);
        if (r < 0)
            return r;
    }
    loader->merged[section] = merged;
    if (!merged)
        return 0;
    return field->read(&loader->reader, merged, field, (char *)loader->config + field->offset);
}

static int define_service(Loader *loader, Definitions *definitions, const Source *source,
                          Definition given) {
    Definition *known = map_get(&definitions->by_name, given.name->text);

    if (known && source->drop_in)
        return overlay(&loader->scratch, known->body, given.body, &known->body, loader->error);
    if (known)
        return yaml_fail(&loader->reader, given.name,
                         "service %.200s is already defined at " LOCATION_FORMAT
                         "; to change some of its keys, put them in a file in %s.d/",
                         given.name->text, LOCATION_ARGUMENTS(known->name->location),
                         known->name->location.file);
    if (definitions->list.count >= SERVICES_MAX)
        return yaml_fail(&loader->reader, given.name, "more than the limit of %d services",
                         SERVICES_MAX);

    known = arena_copy(&loader->scratch, &given, 1, sizeof(given));
    if (!known || vector_append(&definitions->list, known) < 0 ||
        map_put(&definitions->by_name, given.name->text, known) < 0)
        return error_oom(loader->error);
    return 0;
}

static int define_services(Loader *loader, Definitions *definitions, const Vector *sources,
                           bool drop_ins) {
    int r = 0;

    VECTOR_FOREACH(const Source, source, sources) {
        const YamlNode *node = yaml_get(source->root, "services");
        if (r < 0 || !node || source->drop_in != drop_ins)
            continue;
        r = yaml_expect_mapping(&loader->reader, node, &(YamlField){"services"});
        for (size_t i = 0; r >= 0 && i < node->count; i++)
            r = define_service(loader, definitions, source,
                               (Definition){node->keys[i], node->items[i], drop_ins});
    }
    return r;
}

/* What a drop-in meant to change may be misspelt, or absent from this layout. */
static int check_is_defined(Loader *loader, const Definition *definition) {
    const char *name = definition->name->text;

    if (!definition->only_in_drop_ins || yaml_get(definition->body, "command") ||
        yaml_get(definition->body, "zygote") || yaml_get(definition->body, "unit"))
        return 0;
    return yaml_fail(&loader->reader, definition->name,
                     "there is no service '%.200s' to change, and a new one needs a 'command'%s",
                     name, suggest_service(loader->config, name).text);
}

static int read_services(Loader *loader, const Vector *by_precedence) {
    AUTO_DONE(definitions_done) Definitions definitions = {0};
    Config *config = loader->config;

    int r = define_services(loader, &definitions, &loader->sources, false);
    if (r >= 0)
        r = define_services(loader, &definitions, by_precedence, true);
    if (r < 0)
        return r;

    loader->drafts = arena_new(config->arena, ServiceDraft, definitions.list.count);
    config->services.items = arena_array(config->arena, definitions.list.count, sizeof(void *));
    if (!loader->drafts || !config->services.items)
        return error_oom(loader->error);
    VECTOR_FOREACH(const Definition, definition, &definitions.list) {
        ServiceDraft *draft = &loader->drafts[config->services.count];
        r = check_is_defined(loader, definition);
        if (r >= 0)
            r = service_read(&loader->reader, definition->name, definition->body,
                             config->environment, draft);
        if (r < 0)
            return r;
        draft->node = definition->body;
        draft->config.index = config->services.count;
        config->services.items[config->services.count++] = &draft->config;
        if (map_put(&config->service_by_name, draft->config.name, &draft->config) < 0)
            return error_oom(loader->error);
    }
    return 0;
}

static int compare_precedence(const void *a, const void *b) {
    const Source *first = *(const Source *const *)a, *second = *(const Source *const *)b;
    return (first->precedence > second->precedence) - (first->precedence < second->precedence);
}

int merge_sources(Loader *loader) {
    size_t count = loader->sources.count;
    const Vector by_precedence = {
        .items = arena_copy(&loader->scratch, loader->sources.items, count, sizeof(void *)),
        .count = count,
    };
    if (!by_precedence.items)
        return error_oom(loader->error);
    qsort(by_precedence.items, count, sizeof(void *), compare_precedence);

    int r = 0;
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(merged_sections); i++)
        r = read_merged_section(loader, &by_precedence, i);
    if (r >= 0)
        r = read_services(loader, &by_precedence);
    return r < 0 ? r : read_triggers(loader);
}
