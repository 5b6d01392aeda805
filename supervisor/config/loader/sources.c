/* Finds the files of a configuration: directories, drop-ins and imports. */
#include <inttypes.h>
#include <sys/stat.h>

#include "common/paths.h"
#include "common/text.h"
#include "supervisor/config/loader/loader.h"

#define FORMAT_VERSION "1"

/* The files that one path leads to, with their drop-ins, but not what they import. */
typedef struct Group {
    Loader *loader;
    const Source *importer;
    const YamlNode *import; /* the item that named the path, or NULL */
    Vector sources;
} Group;

static const YamlField top_fields[] = {
    {"version"},
    {"import"},
    {"properties"},
    {"property-files"},
    {"services"},
    {"triggers"},
    {"environment"},
    {"supervisor"},
    {"rescue"},
    {"runtime-properties"},
    {"assumed-properties"},
    {0},
};

static int gather_group(Group *group, const char *path, const char *text, size_t size);

static void group_done(Group *group) {
    vector_done(&group->sources);
}

/* A failure that is about a whole file belongs to the import that named it. */
static int blame_import(const Group *group, int code) {
    if (!group->import)
        return code;
    return error_locate(group->loader->error, code, group->import->location);
}

static int cannot_read(const Group *group, const char *path) {
    return blame_import(group, error_errno(group->loader->error, errno, "cannot read %s", path));
}

static int refuse_cycle(const Group *group, const Source *again) {
    auto_free char *chain = strdup(again->path);

    for (const Source *link = group->importer; chain; link = link->importer) {
        auto_free char *tail = TAKE(chain);
        chain = text_format("%s -> %s", link->path, tail);
        if (link == again)
            break;
    }
    if (!chain)
        return error_oom(group->loader->error);
    return yaml_fail(&group->loader->reader, group->import, "import cycle: %s", chain);
}

/* The version goes first: a later format's keys should not be reported as misspelt. */
static int check_top_level(Loader *loader, const YamlNode *root) {
    const YamlNode *version = yaml_get(root, "version");

    if (version && version->kind != YAML_EMPTY && !text_equal(version->text, FORMAT_VERSION))
        return yaml_fail(&loader->reader, version,
                         "version: '%.40s' is not supported; this release reads version %s",
                         version->text, FORMAT_VERSION);
    loader->n_nodes += root->n_nodes;
    if (loader->n_nodes > YAML_NODES_MAX)
        return yaml_fail(&loader->reader, root, "the files have more than the limit of %u values",
                         YAML_NODES_MAX);
    return yaml_read_fields(&loader->reader, root, top_fields, NULL);
}

static int note_input(Loader *loader, const char *path) {
    int r = inputs_add(&loader->config->inputs, loader->config->arena, path);
    return r < 0 ? error_oom(loader->error) : 0;
}

int sources_count_file(Loader *loader, const char *path, uint64_t size) {
    /* One that is too large by itself is refused as such, when it is read. */
    loader->n_bytes += MIN(size, YAML_FILE_SIZE_MAX);
    if (++loader->n_files > FILES_MAX || loader->n_bytes > FILES_SIZE_MAX)
        return error_set(loader->error, E2BIG,
                         "%s: more than the limit of %d files or %u MiB in all", path, FILES_MAX,
                         (unsigned)(FILES_SIZE_MAX >> 20));
    return note_input(loader, path);
}

static int new_source(Group *group, const char *path, bool drop_in, Source **ret) {
    Loader *loader = group->loader;
    Source *source = arena_new(&loader->scratch, Source, 1);
    const char *kept_path = arena_text(loader->config->arena, path);
    if (!source || !kept_path || vector_append(&loader->sources, source) < 0 ||
        vector_append(&group->sources, source) < 0)
        return error_oom(loader->error);

    source->path = kept_path;
    source->importer = group->importer;
    source->depth = group->importer ? group->importer->depth + 1 : 0;
    source->drop_in = drop_in || (group->importer && group->importer->drop_in);
    source->precedence = (uint64_t)source->drop_in << 48 |
                         (uint64_t)(IMPORT_DEPTH_MAX - source->depth) << 32 |
                         loader->sources.count << 1;
    *ret = source;
    return 0;
}

static int add_text(Group *group, const char *path, const char *text, size_t size) {
    Loader *loader = group->loader;
    Source *source;

    int r = new_source(group, path, false, &source);
    if (r >= 0)
        r = yaml_parse(&loader->scratch, source->path, text, size, &source->root, loader->error);
    return r < 0 ? r : check_top_level(loader, source->root);
}

/* A file is read once, however many paths lead to it. */
static int add_file(Group *group, const char *path, bool drop_in) {
    Loader *loader = group->loader;
    struct stat status;
    char identity[40];

    if (stat(path, &status) < 0)
        return cannot_read(group, path);
    snprintf(identity, sizeof(identity), "%" PRIx64 ":%" PRIx64, (uint64_t)status.st_dev,
             (uint64_t)status.st_ino);
    Source *source = map_get(&loader->source_by_identity, identity);
    for (const Source *link = group->importer; source && link; link = link->importer)
        if (link == source)
            return refuse_cycle(group, source);
    int r = sources_count_file(loader, path, source ? 0 : (uint64_t)status.st_size);
    if (r < 0 || source)
        return r;

    r = new_source(group, path, drop_in, &source);
    if (r < 0)
        return r;
    const char *key = arena_text(&loader->scratch, identity);
    if (!key || map_put(&loader->source_by_identity, key, source) < 0)
        return error_oom(loader->error);
    r = yaml_parse_file(&loader->scratch, source->path, &source->root, loader->error);
    return r < 0 ? r : check_top_level(loader, source->root);
}

static int list_directory(Group *group, const char *directory, char ***ret) {
    AUTO_DONE(strv_builder_done) StrvBuilder paths = {0};
    auto_free struct dirent **entries = NULL;

    int r = sources_count_file(group->loader, directory, 0);
    if (r < 0)
        return r;
    int count = inputs_scan_directory(directory, &entries);
    if (count < 0)
        return cannot_read(group, directory);
    for (int i = 0; i < count; i++) {
        auto_free char *path = text_format("%s/%s", directory, entries[i]->d_name);
        if (!path)
            paths.failed = true;
        else if (text_ends_with(path, ".yaml"))
            strv_add(&paths, path);
        else
            warn(group->loader, (Location){path, 1, 1}, "not read; rename it to end in .yaml");
        free(entries[i]);
    }
    return strv_finish(&paths, ret) < 0 ? error_oom(group->loader->error) : 0;
}

static int add_drop_ins(Group *group, const char *path) {
    auto_free char *directory = text_format("%s.d", path);
    auto_strv char **paths = NULL;
    struct stat status;

    if (!directory)
        return error_oom(group->loader->error);
    if (stat(directory, &status) < 0)
        return errno == ENOENT || errno == ENAMETOOLONG ? note_input(group->loader, directory)
                                                        : cannot_read(group, directory);
    if (!S_ISDIR(status.st_mode))
        return 0;

    int r = list_directory(group, directory, &paths);
    for (size_t i = 0; r >= 0 && paths && paths[i]; i++)
        r = add_file(group, paths[i], true);
    return r;
}

static int add_directory(Group *group, const char *path) {
    auto_strv char **paths = NULL;
    auto_free char *directory = strdup(path);
    if (!directory)
        return error_oom(group->loader->error);
    for (size_t end = strlen(directory); end > 1 && directory[end - 1] == '/';)
        directory[--end] = '\0';

    int r = list_directory(group, directory, &paths);
    for (size_t i = 0; r >= 0 && paths && paths[i]; i++) {
        r = add_file(group, paths[i], false);
        if (r >= 0)
            r = add_drop_ins(group, paths[i]);
    }
    if (r < 0)
        return r;

    /* "." has drop-ins too, under its real name. */
    auto_free char *real = text_ends_with(directory, ".") ? realpath(directory, NULL) : NULL;
    return add_drop_ins(group, text_or(real, directory));
}

static int add_path(Group *group, const char *path, const char *text, size_t size) {
    struct stat status;

    if (!text && stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return add_directory(group, path);
    int r = text ? add_text(group, path, text, size) : add_file(group, path, false);
    return r < 0 ? r : add_drop_ins(group, path);
}

int file_reference_read(Loader *loader, const Source *source, const char *key, const YamlNode *node,
                        FileReference *ret) {
    static const YamlField fields[] = {
        {"path", .required = true},
        {"optional", yaml_read_boolean, offsetof(FileReference, optional)},
        {0},
    };
    YamlReader *reader = &loader->reader;
    const char *written;

    *ret = (FileReference){0};
    if (node->kind == YAML_MAPPING) {
        int r = yaml_read_fields(reader, node, fields, ret);
        if (r < 0)
            return r;
        node = yaml_get(node, "path");
    }
    int r = yaml_read_name(reader, node, &(YamlField){key}, &written);
    if (r < 0)
        return r == -ENOENT && ret->optional ? 0 : r; /* a property is not set */

    auto_free char *path = path_beside(source->path, written);
    if (!path)
        return error_oom(loader->error);
    if (access(path, F_OK) == 0) {
        ret->path = arena_text(&loader->scratch, path);
        return ret->path ? 0 : error_oom(loader->error);
    }
    if (ret->optional && (errno == ENOENT || errno == ENOTDIR))
        return note_input(loader, path);
    if (strstr(node->text, "${"))
        return yaml_fail(reader, node, "%s: cannot read %s (from '%s'): %m", key, path, node->text);
    return yaml_fail(reader, node, "%s: cannot read %s: %m", key, path);
}

static int follow_import(Loader *loader, const Source *importer, const YamlNode *node) {
    AUTO_DONE(group_done) Group group = {loader, importer, node};
    FileReference reference;

    int r = file_reference_read(loader, importer, "import", node, &reference);
    if (r < 0 || !reference.path)
        return r;
    if (importer->depth >= IMPORT_DEPTH_MAX)
        return yaml_fail(&loader->reader, node, "imports are nested deeper than the limit of %d",
                         IMPORT_DEPTH_MAX);
    return gather_group(&group, reference.path, NULL, 0);
}

static int gather_group(Group *group, const char *path, const char *text, size_t size) {
    int r = add_path(group, path, text, size);
    if (r >= 0)
        r = initial_properties_add(group->loader, &group->sources);

    VECTOR_FOREACH(const Source, source, &group->sources) {
        const YamlNode *imports = r >= 0 ? yaml_get(source->root, "import") : NULL;
        for (size_t i = 0; r >= 0 && i < yaml_length(imports); i++)
            r = follow_import(group->loader, source, yaml_item(imports, i));
    }
    return r;
}

int sources_gather(Loader *loader, const char *path, const char *text, size_t size) {
    AUTO_DONE(group_done) Group group = {loader};
    int r = gather_group(&group, path, text, size);
    if (r < 0)
        return r;

    /* Taking a truncated file at its word would stop every service at the next reload. */
    VECTOR_FOREACH(const Source, source, &group.sources)
        if (!source->drop_in && source->root->count > 0)
            return 0;
    const Source *first = vector_at(&group.sources, 0);
    if (!first)
        return error_set(loader->error, ENOENT, "%s has no *.yaml files", path);
    return yaml_fail(&loader->reader, first->root,
                     "the configuration is empty; the least is 'version: " FORMAT_VERSION "'");
}
