#include "supervisor/config/loader/load.h"

#include "common/paths.h"
#include "supervisor/config/loader/loader.h"

static void loader_done(Loader *loader) {
    config_unref(loader->config);
    arena_done(&loader->scratch);
    vector_done(&loader->sources);
    map_done(&loader->source_by_identity);
    map_done(&loader->precedence_by_property);
    strv_builder_done(&loader->warnings);
}

static int finish(Loader *loader) {
    Config *config = loader->config;

    warn_of_commands(loader);
    warn_of_shell_words(loader);
    warn_of_limits(loader);
    int r = warn_of_blast_radius(loader);
    if (r >= 0)
        r = warn_of_unset_properties(loader);
    if (r >= 0)
        r = warn_of_missing_groups(loader);
    if (r < 0)
        return r;
    for (size_t i = 0; i < config->services.count; i++)
        digest_service(&loader->drafts[i].config);
    digest_sections(config);
    r = plan_shutdown(loader);
    if (r < 0)
        return r;

    config->warnings = arena_strv(config->arena, loader->warnings.items);
    if (!config->warnings || loader->warnings.failed || config->arena->full)
        return error_oom(loader->error);
    return 0;
}

static Config *config_new(void) {
    static char *no_variables[] = {NULL};
    auto_free Config *config = malloc(sizeof(Config));
    auto_free Arena *arena = calloc(1, sizeof(Arena));
    if (!config || !arena)
        return NULL;

    *config = (Config){
        .n_references = 1,
        .arena = TAKE(arena),
        .environment = no_variables,
        .rescue = rescue_defaults,
        .supervisor = supervisor_defaults,
    };
    return TAKE(config);
}

static int load(const char *path, const char *text, size_t size, char *const *built_ins,
                char *const *overrides, Config **ret, Error *error) {
    AUTO_DONE(loader_done) Loader loader = {.config = config_new(), .error = error};
    if (!loader.config)
        return error_oom(error);
    loader.reader = (YamlReader){loader.config->arena, &loader.config->properties, error};

    int r = initial_properties_start(&loader, built_ins, overrides);
    if (r >= 0)
        r = sources_gather(&loader, path, text, size);
    if (r >= 0)
        r = merge_sources(&loader);
    if (r >= 0)
        r = assumed_properties_gather(&loader);
    if (r >= 0)
        r = link_services(&loader);
    if (r >= 0)
        r = order_services(&loader);
    if (r >= 0)
        r = finish(&loader);
    if (r < 0)
        return r;
    *ret = TAKE(loader.config);
    return 0;
}

int config_load(const char *path, char *const *overrides, Config **ret, Error *error) {
    return load(path, NULL, 0, NULL, overrides, ret, error);
}

int config_load_for(const char *path, char *const *built_ins, char *const *overrides, Config **ret,
                    Error *error) {
    return load(path, NULL, 0, built_ins, overrides, ret, error);
}

int config_load_text(const char *path, const char *text, size_t size, char *const *overrides,
                     Config **ret, Error *error) {
    return load(path, size > 0 ? text : "", size, NULL, overrides, ret, error);
}

char *config_default_path(void) {
    return install_path(INSTALL_CONFDIR, "config.yaml");
}
