#include "zygotectl/doctor/unit-file.h"

#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>

#include "common/launch/capabilities.h"
#include "common/launch/profile-names.h"
#include "common/text-file.h"
#include "common/text.h"
#include "zygotectl/cli.h"

/* An earlier one hides a file of the same name in a later one. */
static const char *const directories[] = {
    "/etc/systemd/system", "/run/systemd/system",     "/usr/local/lib/systemd/system",
    "/lib/systemd/system", "/usr/lib/systemd/system",
};

static void read_settings(UnitFile *unit, const char *path) {
    AUTO_DONE(text_file_done) TextFile file = {0};

    if (text_file_read(path, TEXT_FILE_SIZE_MAX, &file, NULL) < 0)
        return;
    /* A backslash continues a line. */
    for (char *at = file.text; (at = strstr(at, "\\\n"));)
        at[0] = at[1] = ' ';
    for (char *value; (value = text_file_next_entry(&file));) {
        char *key = strsep(&value, "=");
        if (value && (key = text_next_word(&key)))
            strv_addf(&unit->settings, "%s=%s", key, value + strspn(value, " \t"));
    }
}

static char *find_file(const char *name) {
    for (size_t i = 0; i < ARRAY_SIZE(directories); i++) {
        auto_free char *path = must(text_format("%s/%s", directories[i], name));
        /* A mask is a link to /dev/null, which an image may not have yet. */
        if (faccessat(AT_FDCWD, path, F_OK, AT_SYMLINK_NOFOLLOW) == 0)
            return TAKE(path);
    }
    return NULL;
}

static int compare_basenames(const void *a, const void *b) {
    return strcmp(basename(*(char *const *)a), basename(*(char *const *)b));
}

static void read_drop_ins(UnitFile *unit, const char *unit_name) {
    AUTO_DONE(globfree) glob_t found = {0};

    for (size_t i = 0; i < ARRAY_SIZE(directories); i++) {
        auto_free char *pattern = must(text_format("%s/%s.d/*.conf", directories[i], unit_name));
        (void)glob(pattern, found.gl_pathc > 0 ? GLOB_APPEND : 0, NULL, &found);
    }
    if (found.gl_pathc > 0)
        qsort(found.gl_pathv, found.gl_pathc, sizeof(char *), compare_basenames);

    for (size_t i = 0; i < found.gl_pathc; i++) {
        auto_free char *name = must(text_format("%s.d/%s", unit_name, basename(found.gl_pathv[i])));
        auto_free char *winner = find_file(name);
        if (text_equal(winner, found.gl_pathv[i]))
            read_settings(unit, winner);
    }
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
    read_settings(unit, real);
    /* Those of its template, or of the unit whose alias it is. */
    if (!text_equal(basename(real), name))
        read_drop_ins(unit, basename(real));
    read_drop_ins(unit, name);
}

void unit_file_done(UnitFile *unit) {
    free(unit->path);
    strv_builder_done(&unit->settings);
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
    StrvBuilder words = {0};
    char **list;

    STRV_FOREACH(setting, must_items(&unit->settings)) {
        const char *value = value_of(setting, key);
        if (!value)
            continue;
        if (value[0] == '\0')
            strv_builder_done(&words);
        auto_free char *copy = must(strdup(value));
        for (char *rest = copy, *word; (word = text_next_word(&rest));)
            strv_add(&words, word);
    }
    must_succeed(strv_finish(&words, &list));
    return list;
}

static uint64_t parse_mask(const char *names) {
    auto_free char *copy = must(strdup(names));
    uint64_t mask = 0;
    unsigned bit;

    for (char *rest = copy, *name; (name = text_next_word(&rest));)
        if (parse_capability(name, &bit) >= 0)
            mask |= CAPABILITY(bit);
    return mask;
}

uint64_t unit_file_capability_bounds(const UnitFile *unit) {
    uint64_t bounds = UINT64_MAX;

    STRV_FOREACH(setting, must_items(&unit->settings)) {
        const char *value = value_of(setting, "CapabilityBoundingSet");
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
