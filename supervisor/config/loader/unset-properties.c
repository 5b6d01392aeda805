/*
 * Warns of a ${NAME} that will not give what its author expects. This goes through the YAML and not
 * the model, so that it knows each word's place, and needs no list of the keys that expand late.
 */
#include <fnmatch.h>

#include "common/launch/variables.h"
#include "common/paths.h"
#include "common/text.h"
#include "supervisor/config/loader/loader.h"
#include "supervisor/config/nearest.h"

typedef struct Survey {
    Loader *loader;
    Map expected;    /* names that get a value while it runs */
    Vector patterns; /* the same, for fnmatch() */
    Map reported;    /* names that nothing sets */
    Tally unset;
    Tally mistaken;
    bool failed; /* out of memory */
} Survey;

/* Where a value stands. */
typedef struct Scope {
    const ServiceConfig *service; /* or NULL */
    bool in_environment;
} Scope;

static void survey_done(Survey *survey) {
    map_done(&survey->expected);
    vector_done(&survey->patterns);
    map_done(&survey->reported);
}

static void remember(Survey *survey, Map *names, const char *name) {
    char *copy = arena_text(&survey->loader->scratch, name);
    survey->failed |= !copy || map_put(names, copy, copy) < 0;
}

static void expect(Survey *survey, const char *name) {
    if (!strpbrk(name, "*?[")) {
        remember(survey, &survey->expected, name);
        return;
    }
    char *pattern = arena_text(&survey->loader->scratch, name);
    survey->failed |= !pattern || vector_append(&survey->patterns, pattern) < 0;
}

/* Whoever waits for a property has said that something sets it. */
static void expect_from_command(Loader *loader, const Command *command, void *survey) {
    char pattern[PROPERTY_NAME_MAX + sizeof("*")];

    if (command->verb != COMMAND_SETPROP && command->verb != COMMAND_WAIT_FOR_PROP)
        return;
    const char *name = command->arguments[0];
    int known = (int)MIN(strcspn(name, "$"), PROPERTY_NAME_MAX);
    snprintf(pattern, sizeof(pattern), "%.*s%s", known, name, name[known] == '$' ? "*" : "");
    expect(survey, pattern);
}

static int gather_expected(Survey *survey) {
    Loader *loader = survey->loader;
    const Config *config = loader->config;

    expect(survey, "sys.boot_completed");
    for_each_command(loader, expect_from_command, survey);
    for (size_t i = 0; i < config->n_triggers; i++)
        for (size_t j = 0; j < config->triggers[i].n_conditions; j++)
            expect(survey, config->triggers[i].conditions[j].property);
    for (size_t i = 0; i < config->services.count; i++)
        STRV_FOREACH(assignment, config->services.items[i]->sets) {
            char name[PROPERTY_NAME_MAX + 1];
            snprintf(name, sizeof(name), "%.*s", (int)strcspn(assignment, "="), assignment);
            expect(survey, name);
        }

    VECTOR_FOREACH(const Source, source, &loader->sources) {
        const YamlField field = {"runtime-properties"};
        const YamlNode *node = yaml_get(source->root, field.key);
        char **names = NULL;

        int r = node ? yaml_read_names(&loader->reader, node, &field, &names) : 0;
        if (r < 0)
            return r;
        STRV_FOREACH(name, names)
            expect(survey, name);
    }
    return 0;
}

static bool is_expected(const Survey *survey, const char *name) {
    const char *service = text_after(name, "init.svc.");

    if (map_get(&survey->expected, name) ||
        (service && config_find_service(survey->loader->config, service)))
        return true;
    VECTOR_FOREACH(const char, pattern, &survey->patterns)
        if (fnmatch(pattern, name, 0) == 0)
            return true;
    return false;
}

static bool is_variable(const Config *config, Scope scope, const char *name) {
    static char *const given_unasked[] = {
        "PATH", "HOME", "USER", "LOGNAME", "MAINPID", SERVICE_VARIABLE, RUNTIME_DIR_VARIABLE, NULL,
    };
    char prefix[PROPERTY_NAME_MAX + sizeof("=")];

    snprintf(prefix, sizeof(prefix), "%s=", name);
    STRV_FOREACH(assignment, scope.service ? scope.service->environment : config->environment)
        if (text_after(assignment, prefix))
            return true;
    return strv_contains(given_unasked, name) || variable_is_from_init(prefix);
}

static Suggestion suggest_property(const Survey *survey, const char *name) {
    const Config *config = survey->loader->config;
    const char *service = text_after(name, "init.svc.");
    Nearest nearest = {.wanted = name};

    if (service)
        return suggest_service(config, service);
    VECTOR_FOREACH(const Property, property, &config->properties.list)
        nearest_offer(&nearest, property->name);
    for (size_t i = 0; i < survey->expected.capacity; i++)
        if (survey->expected.entries[i].key)
            nearest_offer(&nearest, survey->expected.entries[i].key);
    return suggest(nearest.best);
}

static void warn_of_variable(Survey *survey, Scope scope, Location location,
                             const PropertyReference *reference) {
    const char *name = reference->name;
    Error remedy;

    if (!tally_admits(&survey->mistaken, location))
        return;
    if (scope.in_environment)
        error_format(&remedy, 0, "one variable cannot use another, so write the value out");
    else if (text_equal(name, "MAINPID"))
        error_format(&remedy, 0, "write $MAINPID, without the braces");
    else
        error_format(&remedy, 0, "write $%.*s to leave it to a shell",
                     (int)MIN(reference->length, 300), reference->text);
    warn(survey->loader, location,
         "${%s} means a property, which nothing sets, and not the environment variable %s; %s, or "
         "list %s in 'runtime-properties' if the property is meant",
         name, name, remedy.text, name);
}

static void warn_of_unset(Survey *survey, Location location, const char *name, bool is_empty) {
    if (map_get(&survey->reported, name))
        return;
    remember(survey, &survey->reported, name);
    if (!tally_admits(&survey->unset, location))
        return;

    Suggestion suggestion = is_empty ? suggest(NULL) : suggest_property(survey, name);
    warn(survey->loader, location,
         "%s the property %s, so what uses it will fail%s%s it, write ${%s:-default}, list it in "
         "'runtime-properties' if it is set later, or write $${ for a shell's variable",
         is_empty ? "nothing gives a value to" : "nothing sets", name, suggestion.text,
         suggestion.text[0] != '\0' ? " Otherwise set" : "; set", name);
}

static void check_reference(Survey *survey, Scope scope, Location location,
                            const PropertyReference *reference) {
    const Config *config = survey->loader->config;
    const char *value = properties_get(&config->properties, reference->name);

    if (!text_is_empty(value) || is_expected(survey, reference->name))
        return;
    if (!value && is_variable(config, scope, reference->name))
        warn_of_variable(survey, scope, location, reference);
    else if (!reference->has_default)
        warn_of_unset(survey, location, reference->name, value != NULL);
}

static void check_node(Survey *survey, Scope scope, const YamlNode *node) {
    PropertyReference reference;

    if (!node)
        return;
    for (const char *cursor = node->text; property_reference_next(&cursor, &reference);)
        check_reference(survey, scope, node->location, &reference);
    for (size_t i = 0; i < node->count; i++) {
        const char *key = node->kind == YAML_MAPPING ? node->keys[i]->text : "";
        Scope inner = {scope.service, scope.in_environment || text_equal(key, "environment")};
        if (scope.in_environment || !text_after(key, "x-"))
            check_node(survey, inner, node->items[i]);
    }
}

int warn_of_unset_properties(Loader *loader) {
    AUTO_DONE(survey_done) Survey survey = {loader};

    int r = gather_expected(&survey);
    if (r < 0)
        return r;

    check_node(&survey, (Scope){.in_environment = true}, loader->merged[MERGED_ENVIRONMENT]);
    for (size_t i = 0; i < loader->config->services.count; i++)
        check_node(&survey, (Scope){&loader->drafts[i].config}, loader->drafts[i].node);
    VECTOR_FOREACH(const Source, source, &loader->sources)
        check_node(&survey, (Scope){0}, yaml_get(source->root, "triggers"));
    check_node(&survey, (Scope){0}, loader->merged[MERGED_RESCUE]);
    check_node(&survey, (Scope){0}, loader->merged[MERGED_SUPERVISOR]);

    tally_finish(loader, &survey.mistaken, "variables that are taken for properties");
    tally_finish(loader, &survey.unset, "properties that nothing sets");
    return survey.failed ? error_oom(loader->error) : 0;
}
