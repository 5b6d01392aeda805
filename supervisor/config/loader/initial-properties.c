/*
 * The properties that a configuration starts with. Each remembers the precedence of what set it, so
 * the winner does not depend on the order of reading. That leaves the order free to serve ${name}:
 * plain values go first, then property files, whose paths may use them, then derived values.
 */
#include <sys/stat.h>

#include "common/paths.h"
#include "common/text.h"
#include "supervisor/config/loader/load.h"
#include "supervisor/config/loader/loader.h"
#include "supervisor/config/loader/prop-file.h"

#define PRECEDENCE_OF_OVERRIDES UINT64_MAX

static bool is_outranked(const Loader *loader, const char *name, uint64_t precedence) {
    const uint64_t *held = map_get(&loader->precedence_by_property, name);
    return held && *held > precedence;
}

static int define(Loader *loader, const char *name, const char *value, uint64_t precedence) {
    if (text_after(name, "init.svc."))
        return error_set(loader->error, EINVAL, "%s shows a service's state, and cannot be set",
                         name);
    if (is_outranked(loader, name, precedence))
        return 0;
    int r = properties_set(&loader->config->properties, name, value, loader->error);
    if (r < 0)
        return r;

    const char *key = arena_text(&loader->scratch, name);
    uint64_t *held = arena_copy(&loader->scratch, &precedence, 1, sizeof(precedence));
    if (!key || !held || map_put(&loader->precedence_by_property, key, held) < 0)
        return error_oom(loader->error);
    return 0;
}

static int define_all(Loader *loader, const Properties *properties, uint64_t precedence) {
    VECTOR_FOREACH(const Property, property, &properties->list) {
        int r = define(loader, property->name, property->value, precedence);
        if (r < 0)
            return r;
    }
    return 0;
}

/* Only a system installation has created its user, and only root can change to it. */
static char *system_account(unsigned own_id) {
    if (text_equal(INSTALL_PREFIX, "/usr") && geteuid() == 0)
        return strdup(SYSTEM_ACCOUNT);
    return text_format("%u", own_id);
}

static int define_built_ins(Loader *loader) {
    const struct {
        const char *name;
        char *value;
    } built_ins[] = {
        {"ro.supervisor.uid", text_format("%u", geteuid())},
        {"ro.supervisor.gid", text_format("%u", getegid())},
        {"ro.zygote.confdir", install_path(INSTALL_CONFDIR, NULL)},
        {"ro.zygote.libdir64", install_path(INSTALL_LIBDIR64, NULL)},
        {"ro.zygote.libdir32", install_path(INSTALL_LIBDIR32, NULL)},
        {"ro.zygote.system_user", system_account(geteuid())},
        {"ro.zygote.system_group", system_account(getegid())},
    };
    int r = 0;

    for (size_t i = 0; i < ARRAY_SIZE(built_ins); i++) {
        auto_free char *value = built_ins[i].value;
        if (r >= 0)
            r = value ? define(loader, built_ins[i].name, value, 0) : error_oom(loader->error);
    }
    return r;
}

static int define_assignments(Loader *loader, char *const *assignments, uint64_t precedence) {
    AUTO_DONE(properties_done) Properties given = {0};

    STRV_FOREACH(assignment, assignments) {
        int r = properties_assign(&given, assignment, loader->error);
        if (r < 0)
            return error_wrap(loader->error, r, "--set");
    }
    return define_all(loader, &given, precedence);
}

int initial_properties_start(Loader *loader, char *const *built_ins, char *const *overrides) {
    int r = define_built_ins(loader);
    if (r >= 0)
        r = define_assignments(loader, built_ins, 0);
    return r < 0 ? r : define_assignments(loader, overrides, PRECEDENCE_OF_OVERRIDES);
}

static int add_entry(Loader *loader, const Source *source, const YamlNode *key,
                     const YamlNode *node) {
    /* One above the same file's property-files. */
    uint64_t precedence = source->precedence + 1;
    const char *value;

    if (is_outranked(loader, key->text, precedence))
        return 0;
    int r = yaml_read_text(&loader->reader, node, &(YamlField){key->text}, &value);
    if (r < 0)
        return r;
    r = define(loader, key->text, value, precedence);
    return r < 0 ? error_locate(loader->error, r, key->location) : 0;
}

static int add_entries(Loader *loader, const Source *source, bool derived) {
    const YamlNode *node = yaml_get(source->root, "properties");
    if (!node)
        return 0;

    int r = yaml_expect_mapping(&loader->reader, node, &(YamlField){"properties"});
    for (size_t i = 0; r >= 0 && i < node->count; i++)
        if (derived == (strstr(node->items[i]->text, "${") != NULL))
            r = add_entry(loader, source, node->keys[i], node->items[i]);
    return r;
}

static int add_plain_entries(Loader *loader, const Source *source) {
    return add_entries(loader, source, false);
}

static int add_derived_entries(Loader *loader, const Source *source) {
    return add_entries(loader, source, true);
}

static int count_property_file(void *loader, const char *path, char **ret, Error *error) {
    struct stat status;

    int r = sources_count_file(loader, path, stat(path, &status) == 0 ? status.st_size : 0);
    if (r < 0)
        return r;
    *ret = strdup(path);
    return *ret ? 0 : error_oom(error);
}

static void warn_of_property_line(void *loader, Location location, const char *why) {
    warn(loader, location, "%s", why);
}

static int add_file(Loader *loader, const Source *source, const YamlNode *node) {
    AUTO_DONE(properties_done) Properties properties = {0};
    PropReader reader = {
        .properties = &properties,
        .known = &loader->config->properties,
        .locate = count_property_file,
        .passed_over = warn_of_property_line,
        .context = loader,
    };
    FileReference reference;

    int r = file_reference_read(loader, source, "property-files", node, &reference);
    if (r < 0 || !reference.path)
        return r;
    r = prop_file_read(&reader, reference.path, NULL, loader->error);
    if (r < 0)
        return r;
    r = define_all(loader, &properties, source->precedence);
    return r < 0 ? error_locate(loader->error, r, node->location) : 0;
}

static int add_files(Loader *loader, const Source *source) {
    const YamlNode *files = yaml_get(source->root, "property-files");
    int r = 0;

    for (size_t i = 0; r >= 0 && i < yaml_length(files); i++)
        r = add_file(loader, source, yaml_item(files, i));
    return r;
}

static int read_assumed_name(YamlReader *reader, const YamlNode *node, const YamlField *field,
                             void *slot) {
    int r = yaml_read_name(reader, node, field, slot);
    if (r < 0)
        return r;
    const char *name = *(const char **)slot;
    if (!property_name_is_valid(name) || text_after(name, "init.svc.") || text_after(name, "ctl."))
        return yaml_refuse(reader, node, field, -EINVAL, name, "a property that a program can set");
    return 0;
}

int assumed_properties_gather(Loader *loader) {
    static const YamlField field = {"assumed-properties"};
    AUTO_DONE(strv_builder_done) StrvBuilder all = {0};

    VECTOR_FOREACH(const Source, source, &loader->sources) {
        const YamlNode *node = yaml_get(source->root, field.key);
        char **names = NULL;

        int r = node ? yaml_read_array(&loader->reader, node, &field, read_assumed_name,
                                       sizeof(char *), &names, NULL)
                     : 0;
        if (r < 0)
            return r;
        strv_add_all(&all, names);
    }
    loader->config->assumed_properties = arena_strv(loader->config->arena, all.items);
    return all.failed || !loader->config->assumed_properties ? error_oom(loader->error) : 0;
}

int initial_properties_add(Loader *loader, const Vector *sources) {
    static int (*const rounds[])(Loader *, const Source *) = {
        add_plain_entries,
        add_files,
        add_derived_entries,
    };
    int r = 0;

    for (size_t round = 0; round < ARRAY_SIZE(rounds); round++)
        for (size_t i = 0; r >= 0 && i < sources->count; i++)
            r = rounds[round](loader, sources->items[i]);
    return r;
}
