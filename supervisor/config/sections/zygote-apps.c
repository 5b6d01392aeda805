/* The keys of a zygote that say what its apps get and who may start them, as its options. */
#include <inttypes.h>

#include "common/launch/accounts.h"
#include "common/launch/profile-names.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/sections/sections.h"

typedef struct Apps {
    Attributes attributes;
    int scheduler; /* an index, or -1 */
    const char *seccomp;
    bool cgroups;
} Apps;

typedef struct Storage {
    const char *mode;
    const char *source;
    const char *target;
    bool read_only;
} Storage;

static const char *const schedulers[] = {"other", "batch", "idle", NULL};

static const YamlField apps_fields[] = {
    {"rlimits", read_rlimits, offsetof(Apps, attributes.limits)},
    {"nice", read_optional_int, offsetof(Apps, attributes.nice), .min = -20, .max = 19},
    {"scheduler", yaml_read_choice, offsetof(Apps, scheduler), schedulers},
    {"oom-score-adjust", read_optional_int, offsetof(Apps, attributes.oom_score_adjust),
     .min = -1000, .max = 1000},
    {"umask", read_umask, offsetof(Apps, attributes.umask)},
    {"no-new-privileges", yaml_read_boolean, offsetof(Apps, attributes.no_new_privileges)},
    {"seccomp", read_seccomp, offsetof(Apps, seccomp)},
    {"cgroups", yaml_read_boolean, offsetof(Apps, cgroups)},
    {0},
};

static void add_attributes(StrvBuilder *options, const Attributes *attributes) {
    for (int resource = 0; resource < RLIM_NLIMITS; resource++)
        if (attributes->limits[resource].set)
            strv_addf(options, "--app-rlimit=%s,%" PRIu64 ",%" PRIu64, resource_name(resource),
                      attributes->limits[resource].soft, attributes->limits[resource].hard);
    if (attributes->nice.set)
        strv_addf(options, "--app-nice=%d", attributes->nice.value);
    if (attributes->oom_score_adjust.set)
        strv_addf(options, "--app-oom-score-adjust=%d", attributes->oom_score_adjust.value);
    if (attributes->umask.set)
        strv_addf(options, "--app-umask=%03o", (unsigned)attributes->umask.value);
    if (attributes->no_new_privileges)
        strv_add(options, "--app-no-new-privileges");
}

int read_zygote_apps(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    Apps apps = {.scheduler = -1, .cgroups = true};

    int r = yaml_read_section(reader, node, &(YamlField){field->key, .detail = apps_fields}, &apps);
    if (r < 0)
        return r;

    add_attributes(reader->context, &apps.attributes);
    if (apps.scheduler >= 0)
        strv_addf(reader->context, "--app-scheduler=%s", schedulers[apps.scheduler]);
    if (apps.seccomp)
        strv_addf(reader->context, "--app-seccomp=%s", apps.seccomp);
    if (!apps.cgroups)
        strv_add(reader->context, "--app-cgroups=no");
    return 0;
}

static int read_grant(YamlReader *reader, const YamlNode *key, const YamlNode *ranges,
                      const YamlField *field) {
    const char *user;

    int r = yaml_read_name(reader, key, field, &user);
    if (r >= 0 && strchr(user, '='))
        return yaml_refuse(reader, key, field, -EINVAL, user, "a user");
    for (size_t i = 0; r >= 0 && i < yaml_length(ranges); i++) {
        IdRange range;
        r = YAML_READ_PARSED(reader, yaml_item(ranges, i), field, parse_id_range, &range,
                             "a range of ids above 0, such as 10000-19999");
        if (r >= 0)
            strv_addf(reader->context, "--allow-ids=%s=%u-%u", user, range.first, range.last);
    }
    return r;
}

int read_zygote_grants(YamlReader *reader, const YamlNode *node, const YamlField *field,
                       void *slot) {
    int r = yaml_expect_mapping(reader, node, field);
    for (size_t i = 0; r >= 0 && i < node->count; i++)
        r = read_grant(reader, node->keys[i], node->items[i], field);
    return r;
}

static int read_storage_mode(YamlReader *reader, const YamlNode *node, const YamlField *field,
                             void *slot) {
    const char **mode = slot;
    int r = yaml_read_name(reader, node, field, mode);
    if (r >= 0 && !storage_mode_find(*mode))
        return yaml_refuse(reader, node, field, -EINVAL, *mode,
                           "a mode of --mount-external-MODE, such as default or installer");
    return r;
}

static int read_storage_path(YamlReader *reader, const YamlNode *node, const YamlField *field,
                             void *slot) {
    const char **path = slot;
    int r = read_absolute_path(reader, node, field, path);
    if (r >= 0 && strchr(*path, ':'))
        return yaml_refuse(reader, node, field, -EINVAL, *path, "a path without a colon");
    return r;
}

static const YamlField storage_fields[] = {
    {"mode", read_storage_mode, offsetof(Storage, mode), .required = true},
    {"source", read_storage_path, offsetof(Storage, source), .required = true},
    {"target", read_storage_path, offsetof(Storage, target), .required = true},
    {"read-only", yaml_read_boolean, offsetof(Storage, read_only)},
    {0},
};

int read_zygote_storage(YamlReader *reader, const YamlNode *node, const YamlField *field,
                        void *slot) {
    for (size_t i = 0; i < yaml_length(node); i++) {
        Storage storage = {0};
        int r = yaml_read_section(reader, yaml_item(node, i),
                                  &(YamlField){field->key, .detail = storage_fields}, &storage);
        if (r < 0)
            return r;
        strv_addf(reader->context, "--storage=%s:%s:%s%s", storage.mode, storage.source,
                  storage.target, storage.read_only ? ":ro" : "");
    }
    return 0;
}
