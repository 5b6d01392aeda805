#include "zygotectl/doctor/unit-file.h"

#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>

#include "common/launch/capabilities.h"
#include "common/launch/profile-names.h"
#include "common/map.h"
#include "common/text.h"
#include "zygotectl/cli.h"

#define BLANKS " \t"
#define QUOTES "\"'"

/* An earlier one hides a file of the same name in a later one. */
static const char *const directories[] = {
    "/etc/systemd/system.control", "/run/systemd/system.control",   "/etc/systemd/system",
    "/run/systemd/system",         "/usr/local/lib/systemd/system", "/lib/systemd/system",
    "/usr/lib/systemd/system",
};

static char *find_file(const char *name) {
    for (size_t i = 0; i < ARRAY_SIZE(directories); i++) {
        auto_free char *path = must(text_format("%s/%s", directories[i], name));
        /* A mask is a link to /dev/null, which an image may not have yet. */
        if (faccessat(AT_FDCWD, path, F_OK, AT_SYMLINK_NOFOLLOW) == 0)
            return TAKE(path);
    }
    return NULL;
}

static bool is_mask(const char *path) {
    char target[sizeof("/dev/null") + 1] = "";
    struct stat status;

    (void)!readlink(path, target, sizeof(target) - 1);
    return text_equal(target, "/dev/null") || (stat(path, &status) == 0 && status.st_size == 0);
}

/* NULL unless it is an instance. */
static char *template_of(const char *name) {
    const char *at = strchr(name, '@');
    const char *suffix = at ? strrchr(at, '.') : NULL;

    return suffix ? must(text_format("%.*s@%s", (int)(at - name), name, suffix)) : NULL;
}

/* The names whose drop-ins count for a-b@c.service are that, a-b@.service and a-.service. */
static void add_names(StrvBuilder *names, const char *name) {
    auto_free char *template = template_of(name);

    strv_add(names, name);
    if (template)
        strv_add(names, template);
    for (int end = (int)strcspn(name, "@"); end > 1; end--)
        if (name[end - 1] == '-')
            strv_addf(names, "%.*s%s", end, name, text_or(strrchr(name, '.'), ""));
}

/* A file hides those of its name that are found later. */
static void find_drop_ins(char *const *names, Map *path_by_file, StrvBuilder *files) {
    for (size_t i = 0; i < ARRAY_SIZE(directories); i++)
        STRV_FOREACH(name, names) {
            auto_free char *pattern = must(text_format("%s/%s.d/*.conf", directories[i], name));
            AUTO_DONE(globfree) glob_t found = {0};

            (void)glob(pattern, GLOB_NOESCAPE, NULL, &found);
            for (size_t k = 0; k < found.gl_pathc; k++) {
                if (map_get(path_by_file, basename(found.gl_pathv[k])))
                    continue;
                strv_add(files, found.gl_pathv[k]);
                char *path = must_items(files)[files->count - 1];
                must_succeed(map_put(path_by_file, basename(path), path));
            }
        }
}

static int compare_basenames(const void *a, const void *b) {
    return strcmp(basename(*(char *const *)a), basename(*(char *const *)b));
}

/* "own_name" is that of the unit's file, and differs for an alias. */
static void read_drop_ins(UnitFile *unit, const char *name, const char *own_name) {
    AUTO_DONE(strv_builder_done) StrvBuilder names = {0};
    AUTO_DONE(strv_builder_done) StrvBuilder files = {0};
    AUTO_DONE(map_done) Map path_by_file = {0};
    const char *suffix = strrchr(name, '.');

    add_names(&names, name);
    add_names(&names, own_name);
    find_drop_ins(must_items(&names), &path_by_file, &files);
    /* Those for all units of its type, in service.d. */
    if (suffix)
        find_drop_ins((char *[]){(char *)suffix + 1, NULL}, &path_by_file, &files);
    if (files.count > 0)
        qsort(files.items, files.count, sizeof(char *), compare_basenames);
    STRV_FOREACH(path, files.items)
        unit_file_add_settings(unit, path);
}

void unit_file_read(UnitFile *unit, const char *name) {
    auto_free char *template = template_of(name);

    *unit = (UnitFile){.path = find_file(name)};
    if (!unit->path && template)
        unit->path = find_file(template);
    if (!unit->path)
        return;
    unit->is_masked = is_mask(unit->path);

    auto_free char *real = realpath(unit->path, NULL);
    if (!real && !unit->is_masked)
        free(TAKE(unit->path));
    if (!real)
        return;
    unit_file_add_settings(unit, real);
    read_drop_ins(unit, name, basename(real));
}

void unit_file_done(UnitFile *unit) {
    free(unit->path);
    strv_builder_done(&unit->settings);
    strv_builder_done(&unit->faults);
}

static const char *value_of(const char *setting, const char *key) {
    const char *rest = text_after(setting, key);
    return rest ? text_after(rest, "=") : NULL;
}

const char *unit_file_get(const UnitFile *unit, const char *key) {
    const char *last = "";

    STRV_FOREACH(setting, must_items(&unit->settings))
        last = text_or(value_of(setting, key), last);
    return last;
}

char **unit_file_get_list(const UnitFile *unit, const char *key) {
    bool is_dependency = text_after(key, "Unit.");
    StrvBuilder words = {0};
    char **list;

    STRV_FOREACH(setting, must_items(&unit->settings)) {
        const char *value = value_of(setting, key);
        if (text_equal(value, "") && !is_dependency)
            strv_builder_done(&words);
        else if (value)
            (void)strv_add_words(&words, value, BLANKS, is_dependency ? "" : QUOTES);
    }
    must_succeed(strv_finish(&words, &list));
    return list;
}

static uint64_t parse_mask(const char *value) {
    AUTO_DONE(strv_builder_done) StrvBuilder names = {0};
    uint64_t mask = 0;
    unsigned bit;

    (void)strv_add_words(&names, value, BLANKS, QUOTES);
    STRV_FOREACH(name, must_items(&names))
        if (parse_capability(name, &bit) >= 0)
            mask |= CAPABILITY(bit);
    return mask;
}

uint64_t unit_file_capability_bounds(const UnitFile *unit) {
    uint64_t bounds = UINT64_MAX;

    STRV_FOREACH(setting, must_items(&unit->settings)) {
        const char *value = value_of(setting, "Service.CapabilityBoundingSet");
        if (!value)
            continue;
        bool inverted = value[0] == '~';
        uint64_t mask = parse_mask(value + inverted);
        if (mask == 0 || bounds == UINT64_MAX)
            bounds = inverted ? ~mask : mask;
        else
            bounds = inverted ? bounds & ~mask : bounds | mask;
    }
    return bounds;
}
