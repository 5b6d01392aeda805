/* From command-line options and list files to the items that a zygote is to load. */
#include <libgen.h>

#include "common/launch/accounts.h"
#include "common/parse.h"
#include "common/text-file.h"
#include "common/text.h"
#include "zygote/preload/internal.h"
#include "zygote/preload/mappings.h"

#define ITEMS_MAX 10000

const char preload_usage[] =
    "  --runtime=NAME                      Load the python or the java runtime\n"
    "  --preload=KIND:ITEM                 library:NAME, resource:NAME=PATH, python:MODULE\n"
    "                                      or java-classes:FILE\n"
    "  --preload-required=KIND:ITEM        The same, but a failure is fatal\n"
    "  --preload-list=FILE                 Items from a file, one a line\n"
    "  --preload-user=USER                 Initialisers' effective user (default: 65534)\n"
    "  --preload-allow-descriptor=PATTERN  Files that a preload may keep open\n"
    "  --reserve-address-space=[NAME=]SIZE Keep a range of addresses free for apps\n"
    "  --class-map=CLASS=TARGET            Run TARGET when CLASS is asked for\n"
    "  --python-venv=DIR                   The virtual environment to preload from\n"
    "  --python-path=DIR                   One more directory for sys.path\n"
    "  --python-harmless-variable=PATTERN  Variables, files and modules whose\n"
    "  --python-harmless-file=PATTERN      differences are no reason for a fresh\n"
    "  --python-harmless-module=PATTERN    interpreter\n"
    "  --meant-variable=NAME               Its value here stands where an app has none\n"
    "  --java-home=DIR                     The JDK or JRE\n"
    "  --java-class-path=PATH              The start of every app's class path\n"
    "  --java-option=OPTION                An option for every app's VM\n"
    "  --java-cache=DIR                    Where class-data archives are kept\n";

static void item_free(Item *item) {
    free(item->name);
    free(item->path);
    free(item);
}
DEFINE_AUTO(Item *, item_free)

/* Adds a copy of the item. */
static int add_item(Preload *preload, Item model, const char *name, const char *path,
                    Error *error) {
    if (preload->items.count >= ITEMS_MAX)
        return error_set(error, E2BIG, "more than %d items to preload", ITEMS_MAX);

    AUTO(item_free) Item *item = calloc(1, sizeof(*item));
    if (!item)
        return error_oom(error);
    *item = model;
    if (text_replace(&item->name, name) < 0 || text_replace(&item->path, path) < 0 ||
        vector_append(&preload->items, item) < 0)
        return error_oom(error);
    TAKE(item);
    return 0;
}

static int add_runtime(Preload *preload, RuntimeId id, Error *error) {
    if (preload->runtimes[id].configured)
        return 0;
    preload->runtimes[id].configured = true;
    return add_item(preload, (Item){.type = ITEM_RUNTIME, .runtime = id}, runtime_types[id].name,
                    NULL, error);
}

/* Apps ask for a mapping by name, so each name may be given once. */
static int add_mapping(Preload *preload, Item model, const char *name, const char *path,
                       Error *error) {
    VECTOR_FOREACH(Item, other, &preload->items)
        if (other->type == model.type && text_equal(other->name, name))
            return error_set(error, EINVAL, "the name \"%s\" is given twice", name);
    return add_item(preload, model, name, path, error);
}

/* Ends the text at the first separator, and returns what follows. NULL if either side is empty. */
static char *split(char *text, char separator) {
    char *at = strchr(text, separator);
    if (!at || at == text || at[1] == '\0')
        return NULL;
    *at = '\0';
    return at + 1;
}

static char *path_from(const char *directory, const char *path) {
    return directory && path[0] != '/' ? text_format("%s/%s", directory, path) : strdup(path);
}

static int add_resource(Preload *preload, char *text, bool required, const char *directory,
                        Error *error) {
    const char *file = split(text, '=');
    if (!file)
        return error_set(error, EINVAL, "expected resource:NAME=PATH");
    auto_free char *path = path_from(directory, file);
    if (!path)
        return error_oom(error);
    return add_mapping(preload, (Item){.type = ITEM_RESOURCE, .required = required}, text, path,
                       error);
}

/* Relative paths start at the directory, unless that is NULL. */
static int add_of_kind(Preload *preload, const char *kind, char *text, bool required,
                       const char *directory, Error *error) {
    if (text_equal(kind, MAPPING_RESOURCE))
        return add_resource(preload, text, required, directory, error);

    Item item = {.type = ITEM_LIBRARY, .required = required};
    bool is_path = strchr(text, '/');
    if (!text_equal(kind, "library")) {
        int id = runtime_by_item_kind(kind);
        if (id < 0)
            return error_set(error, EINVAL,
                             "unknown kind \"%s\": expected library, resource, python or "
                             "java-classes",
                             kind);
        int r = add_runtime(preload, id, error);
        if (r < 0)
            return r;
        item.type = ITEM_OF_RUNTIME;
        item.runtime = id;
        is_path = id == RUNTIME_JAVA;
    }

    auto_free char *name = path_from(is_path ? directory : NULL, text);
    return name ? add_item(preload, item, name, NULL, error) : error_oom(error);
}

static int take_item(Preload *preload, char *value, bool required, Error *error) {
    char *text = split(value, ':');
    if (!text)
        return error_set(error, EINVAL, "expected KIND:ITEM, such as library:libssl.so.3");
    return add_of_kind(preload, value, text, required, NULL, error);
}

static int take_optional(Preload *preload, char *value, Error *error) {
    return take_item(preload, value, false, error);
}

static int take_required(Preload *preload, char *value, Error *error) {
    return take_item(preload, value, true, error);
}

/* [required] [KIND:]ITEM */
static int take_list_entry(Preload *preload, char *entry, const char *directory, Error *error) {
    const char *rest = text_after(entry, "required");
    bool required = rest && strspn(rest, " \t") > 0;
    if (required)
        entry += strlen("required") + strspn(rest, " \t");

    if (entry[strcspn(entry, ":/")] != ':')
        return add_of_kind(preload, "library", entry, required, directory, error);
    char *text = split(entry, ':');
    if (!text)
        return error_set(error, EINVAL, "expected [required] [KIND:]ITEM");
    return add_of_kind(preload, entry, text + strspn(text, " \t"), required, directory, error);
}

static int take_list(Preload *preload, char *path, Error *error) {
    AUTO_DONE(text_file_done) TextFile file = {};
    int r = text_file_read(path, TEXT_FILE_SIZE_MAX, &file, error);
    if (r < 0)
        return r;

    strv_add(&preload->lists, path);
    const char *directory = dirname(path);
    for (char *entry; (entry = text_file_next_entry(&file));) {
        r = take_list_entry(preload, entry, directory, error);
        if (r < 0)
            return text_file_wrap(&file, error, r);
    }
    return 0;
}

static int take_runtime(Preload *preload, char *name, Error *error) {
    int id = runtime_by_name(name);
    if (id < 0)
        return error_set(error, EINVAL, "unknown runtime: expected python or java");
    return add_runtime(preload, id, error);
}

static int take_address_space(Preload *preload, char *value, Error *error) {
    Item item = {.type = ITEM_ADDRESS_SPACE, .required = true};
    const char *size = split(value, '=');

    if (parse_size(text_or(size, value), &item.size) < 0)
        return error_set(error, EINVAL, "expected a size, such as 128M");
    if (item.size == 0)
        return 0;
    return add_mapping(preload, item, size ? value : "default", NULL, error);
}

static int take_user(Preload *preload, char *user, Error *error) {
    return account_find_user(user, &preload->user.uid, &preload->user.gid, error);
}

static int take_allowed_descriptor(Preload *preload, char *pattern, Error *error) {
    strv_add(&preload->descriptors.allowed, pattern);
    return preload->descriptors.allowed.failed ? error_oom(error) : 0;
}

static int take_class_mapping(Preload *preload, char *value, Error *error) {
    const char *target = split(value, '=');
    if (!target)
        return error_set(error, EINVAL, "expected CLASS=TARGET");
    strv_addf(&preload->class_map, "%s=%s", value, target);
    return preload->class_map.failed ? error_oom(error) : 0;
}

static int take_meant_variable(Preload *preload, char *name, Error *error) {
    strv_add(&preload->meant_variables, name);
    return preload->meant_variables.failed ? error_oom(error) : 0;
}

static const struct {
    const char *prefix;
    int (*take)(Preload *preload, char *value, Error *error);
} options[] = {
    {"--runtime=", take_runtime},
    {"--preload=", take_optional},
    {"--preload-required=", take_required},
    {"--preload-list=", take_list},
    {"--preload-user=", take_user},
    {"--preload-allow-descriptor=", take_allowed_descriptor},
    {"--reserve-address-space=", take_address_space},
    {"--class-map=", take_class_mapping},
    {"--meant-variable=", take_meant_variable},
};

int preload_take_option(Preload *preload, const char *word, Error *error) {
    for (size_t i = 0; i < ARRAY_SIZE(options); i++) {
        const char *given = text_after(word, options[i].prefix);
        if (!given)
            continue;
        auto_free char *value = strdup(given);
        int r = value ? options[i].take(preload, value, error) : error_oom(error);
        return r < 0 ? error_wrap(error, r, "%s", word) : 1;
    }

    int id = runtime_by_option(word);
    if (id < 0)
        return 0;
    strv_add(&preload->runtimes[id].options, word);
    int r =
        preload->runtimes[id].options.failed ? error_oom(error) : add_runtime(preload, id, error);
    return r < 0 ? r : 1;
}

int preload_new(char *const *runtime_options, Preload **ret) {
    AUTO(preload_free) Preload *preload = calloc(1, sizeof(*preload));
    if (!preload)
        return -ENOMEM;
    preload->user = PRELOAD_USER_DEFAULT;

    StrvBuilder copy = {};
    strv_add_all(&copy, runtime_options);
    int r = strv_finish(&copy, &preload->vm_options);
    if (r < 0)
        return r;
    *ret = TAKE(preload);
    return 0;
}

char *const *preload_lists(const Preload *preload) {
    return preload->lists.items;
}

void preload_free(Preload *preload) {
    if (!preload)
        return;
    VECTOR_FOREACH(Item, item, &preload->items)
        item_free(item);
    vector_done(&preload->items);
    for (int id = 0; id < N_RUNTIMES; id++)
        runtime_slot_done(&preload->runtimes[id]);
    strv_free(preload->vm_options);
    strv_builder_done(&preload->lists);
    strv_builder_done(&preload->class_map);
    strv_builder_done(&preload->meant_variables);
    libraries_done(&preload->libraries);
    descriptors_done(&preload->descriptors);
    free(preload);
}
