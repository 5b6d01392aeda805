/* The init files of APEX modules, which init reads once apexd has mounted them. */
#include "common/parse.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/image.h"
#include "zygotectl/rc/root.h"

/* NAME.rc is for any release, and NAME.33rc for API level 33 on. False for other files. */
static bool parse_version(Arena *arena, const char *file, const char **ret_stem,
                          uint64_t *ret_sdk) {
    const char *dot = strrchr(file, '.');
    if (!dot || !text_ends_with(dot, "rc"))
        return false;

    const char *digits = rc_format(arena, "%.*s", (int)(strlen(dot) - strlen(".rc")), dot + 1);
    *ret_stem = rc_format(arena, "%.*s", (int)(dot - file), file);
    return parse_unsigned(text_is_empty(digits) ? "0" : digits, SDK_NEWEST, ret_sdk) >= 0;
}

typedef struct Script {
    const char *file;
    uint64_t sdk;
} Script;

/* Of the versions of a script, the newest that the release can take counts. */
static int add_module(RcFiles *files, const char *directory, Error *error) {
    AUTO_DONE(map_done) Map by_stem = {0};
    AUTO_DONE(vector_done) Vector scripts = {0};
    Arena *arena = &files->arena;
    const char *stem;
    uint64_t sdk;
    int r = 0;

    STRV_FOREACH(file, rc_root_list(files, directory)) {
        if (!parse_version(arena, file, &stem, &sdk) || sdk > files->sdk)
            continue;
        Script *script = map_get(&by_stem, stem);
        if (!script) {
            script = must(arena_new(arena, Script, 1));
            must_succeed(map_put(&by_stem, stem, script));
            must_succeed(vector_append(&scripts, script));
        }
        if (sdk >= script->sdk)
            *script = (Script){file, sdk};
    }
    VECTOR_FOREACH(const Script, script, &scripts)
        if (r >= 0)
            r = rc_files_add_from_image(files, rc_format(arena, "%s/%s", directory, script->file),
                                        error);
    return r;
}

static bool is_packed(const char *entry) {
    return text_ends_with(entry, ".apex") || text_ends_with(entry, ".capex");
}

/* Without the suffix of a packed one, or the @VERSION of a mounted one. */
static char *module_name(Arena *arena, const char *entry) {
    size_t length = is_packed(entry) ? (size_t)(strrchr(entry, '.') - entry) : strcspn(entry, "@");
    return rc_format(arena, "%.*s", (int)length, entry);
}

int rc_image_add_apexes(RcFiles *files, Error *error) {
    static char *const places[] = {
        "/apex",     "/system/apex", "/system_ext/apex", "/product/apex", "/vendor/apex",
        "/odm/apex", NULL,
    };
    AUTO_DONE(map_done) Map seen = {0};
    Arena *arena = &files->arena;
    size_t n_packed = 0;
    int r = 0;

    STRV_FOREACH(place, places) {
        const char *directory = rc_root_mend(files, place);
        STRV_FOREACH(entry, rc_root_list(files, directory)) {
            char *name = module_name(arena, entry);
            const char *etc = rc_format(arena, "%s/%s/etc", directory, entry);
            if (r < 0 || map_get(&seen, name) || (!is_packed(entry) && !rc_root_has(files, etc)))
                continue;
            must_succeed(map_put(&seen, name, name));
            n_packed += is_packed(entry);
            r = add_module(files, etc, error);
        }
    }
    if (n_packed > 0)
        strv_addf(&files->notes,
                  "note: the services of packed APEX modules are left out (modules: %zu); to have "
                  "them, unpack each as %s",
                  n_packed, rc_root_name(files, "/apex/NAME"));
    return r;
}
