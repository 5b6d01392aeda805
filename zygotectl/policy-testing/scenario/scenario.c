/* Loads a scenario together with its configurations. */
#include "zygotectl/policy-testing/scenario/scenario.h"

#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/loader/load.h"
#include "supervisor/config/nearest.h"
#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/scenario/read.h"

int scenario_parse(Scenario *scenario, const char *path, const char *text, size_t size,
                   Error *error) {
    AUTO_DONE(arena_done) Arena tree = {0};
    const YamlNode *root;

    scenario->path = must(arena_text(&scenario->arena, path));
    int r = yaml_parse(&tree, scenario->path, text, size, &root, error);
    return r < 0 ? r : scenario_read(scenario, root, error);
}

static int load_configs(Scenario *scenario, Error *error) {
    AUTO_DONE(map_done) Map loaded = {0};

    VECTOR_FOREACH(ConfigFile, file, &scenario->files) {
        Config *known = map_get(&loaded, file->path);
        if (known) {
            file->config = config_ref(known);
            continue;
        }
        int r = config_load(file->path, scenario->overrides, &file->config, error);
        if (r < 0)
            return file->location.file ? error_locate(error, r, file->location) : r;
        must_succeed(map_put(&loaded, file->path, file->config));
    }
    return 0;
}

/* A misspelt name under "untouched" would otherwise always pass. */
static int check_mention(const Scenario *scenario, const Mention *mention, Error *error) {
    Nearest nearest = {.wanted = mention->name};
    bool is_known = false;

    VECTOR_FOREACH(ConfigFile, file, &scenario->files) {
        const ServiceConfig *service = config_find_service(file->config, mention->name);
        if (service && (service->zygote || !mention->zygote_key))
            return 0;
        is_known |= service != NULL;
    }
    if (is_known)
        return error_at(error, mention->location, "%s: '%s' is not a zygote", mention->zygote_key,
                        mention->name);
    VECTOR_FOREACH(ConfigFile, file, &scenario->files)
        for (size_t i = 0; i < file->config->services.count; i++)
            nearest_offer(&nearest, file->config->services.items[i]->name);
    if (nearest.best)
        return error_at(error, mention->location, "unknown service '%.200s'; did you mean '%s'?",
                        mention->name, nearest.best);
    return error_at(error, mention->location, "unknown service '%.200s'", mention->name);
}

static void add_overrides(Scenario *scenario, char *const *overrides) {
    AUTO_DONE(strv_builder_done) StrvBuilder all = {0};
    auto_strv char **merged = NULL;

    strv_add_all(&all, scenario->overrides);
    STRV_FOREACH(assignment, overrides)
        strv_assign(&all, assignment);
    must_succeed(strv_finish(&all, &merged));
    scenario->overrides = must(arena_strv(&scenario->arena, merged));
}

int scenario_load(Scenario *scenario, const char *path, char *const *overrides, Error *error) {
    AUTO_DONE(arena_done) Arena tree = {0};
    const YamlNode *root;

    scenario->path = must(arena_text(&scenario->arena, path));
    int r = yaml_parse_file(&tree, scenario->path, &root, error);
    if (r >= 0)
        r = scenario_read(scenario, root, error);
    if (r < 0)
        return r;

    add_overrides(scenario, overrides);
    r = load_configs(scenario, error);
    for (size_t i = 0; r >= 0 && i < scenario->mentions.count; i++)
        r = check_mention(scenario, scenario->mentions.items[i], error);
    return r;
}

void scenario_done(Scenario *scenario) {
    VECTOR_FOREACH(ConfigFile, file, &scenario->files)
        if (file->config)
            config_unref(file->config);
    vector_done(&scenario->files);
    vector_done(&scenario->steps);
    vector_done(&scenario->mentions);
    arena_done(&scenario->arena);
}

bool scenario_expects_something(const Scenario *scenario) {
    VECTOR_FOREACH(const Step, step, &scenario->steps)
        if (step->kind == STEP_EXPECT)
            return true;
    return false;
}
