#include "supervisor/config/loader/prop-file.h"

#include "common/paths.h"
#include "common/text-file.h"
#include "common/text.h"

#define BLANKS " \t"
#define IMPORT_DEPTH_MAX 16

/* A file while it is read. */
typedef struct PropFile {
    const char *name;
    const char *filter;
    const struct PropFile *importer; /* or NULL */
    unsigned depth;
    Location location; /* of the line at hand */
} PropFile;

static int read_file(PropReader *reader, PropFile *file, Error *error);

static char *trim(char *text) {
    text += strspn(text, BLANKS);
    for (size_t end = strlen(text); end > 0 && strchr(BLANKS, text[end - 1]);)
        text[--end] = '\0';
    return text;
}

static bool passes_filter(const char *name, const char *filter) {
    if (!filter)
        return true;
    return text_ends_with(filter, "*") ? strncmp(name, filter, strlen(filter) - 1) == 0
                                       : text_equal(name, filter);
}

static int assign(PropReader *reader, const PropFile *file, char *line, Error *error) {
    char *sign = strchr(line, '=');
    if (!sign)
        return error_set(error, EINVAL, "'%.200s' is not NAME=VALUE", line);

    bool yields = sign > line && sign[-1] == '?';
    sign[yields ? -1 : 0] = '\0';
    const char *name = trim(line);
    yields |= reader->first_ro_stays && text_after(name, "ro.");
    if (!passes_filter(name, file->filter) || (yields && properties_get(reader->properties, name)))
        return 0;
    if (reader->as_init && (text_after(name, "ctl.") || text_after(name, "init.svc.") ||
                            text_equal(name, "sys.powerctl")))
        return error_set(error, EINVAL, "a file cannot set %.200s", name);
    return properties_set(reader->properties, name, trim(sign + 1), error);
}

static int expand_path(const PropReader *reader, const char *path, char **ret, Error *error) {
    AUTO_DONE(properties_done) Properties used = {0};
    PropertyReference reference;

    for (const char *cursor = path; property_reference_next(&cursor, &reference);) {
        const char *value = text_or(properties_get(reader->known, reference.name),
                                    properties_get(reader->properties, reference.name));
        if (text_is_empty(value) && !reference.has_default)
            return error_set(error, ENOENT, "nothing sets %s", reference.name);
        int r = value ? properties_set(&used, reference.name, value, error) : 0;
        if (r < 0)
            return r;
    }
    return properties_expand(&used, path, ret, error);
}

static bool is_being_read(const PropFile *file, const char *name) {
    while (file && !text_equal(file->name, name))
        file = file->importer;
    return file != NULL;
}

static void pass_over(const PropReader *reader, const PropFile *file, const char *what,
                      Error *why) {
    error_prepend(why, "%s", what);
    reader->passed_over(reader->context, file->location, why->text);
}

/* NOLINTBEGIN(misc-no-recursion): imports have a limit to their depth. */
static int follow_import(PropReader *reader, const PropFile *file, const char *written,
                         const char *filter, Error *error) {
    auto_free char *path = NULL;

    /* init takes such a line for a malformed assignment. */
    if (file->filter)
        return error_set(error, ENOENT, "this file was itself imported with a filter");
    int r = expand_path(reader, written, &path, error);
    if (r < 0)
        return r;
    auto_free char *name = path_beside(file->name, path);
    if (!name)
        return error_oom(error);
    if (is_being_read(file, name))
        return error_set(error, ENOENT, "%.300s is being read already", name);
    if (file->depth == IMPORT_DEPTH_MAX)
        return error_set(error, EFBIG, "imports are nested deeper than the limit of %d",
                         IMPORT_DEPTH_MAX);
    return read_file(reader, &(PropFile){name, filter, file, file->depth + 1}, error);
}

/* Real files import what only some variants of a device have, so an absent one is no error. */
static int import(PropReader *reader, const PropFile *file, char *rest, Error *error) {
    const char *path = text_next_word(&rest), *filter = text_next_word(&rest);
    if (!path || text_next_word(&rest))
        return error_set(error, EINVAL, "expected 'import PATH [NAME|PREFIX*]'");

    int r = follow_import(reader, file, path, filter, error);
    if (r != -ENOENT && r != -ENOTDIR)
        return r;
    pass_over(reader, file, "not imported", error);
    return 0;
}

static int read_line(PropReader *reader, PropFile *file, char *line, Error *error) {
    char *text = trim(line);
    if (text[0] == '\0' || text[0] == '#')
        return 0;

    int r = text_check_utf8(line, &file->location.column, error);
    if (r < 0)
        return r;
    file->location.column = 1 + (text - line);
    char *rest = text_after(text, "import ") ? trim(text + strlen("import")) : NULL;
    if (rest && rest[0] != '=')
        return import(reader, file, rest, error);
    return assign(reader, file, text, error);
}

static int read_file(PropReader *reader, PropFile *file, Error *error) {
    AUTO_DONE(text_file_done) TextFile text = {0};
    auto_free char *path = NULL;

    int r = reader->locate(reader->context, file->name, &path, error);
    if (r >= 0)
        r = text_file_read_loosely(path, PROP_FILE_SIZE_MAX, &text, error);
    if (r < 0)
        return r;
    reader->size += text.size;
    if (reader->size > PROP_FILES_SIZE_MAX)
        return error_set(error, EFBIG,
                         "%s: the property files are larger than the limit of %zu MiB in all",
                         file->name, PROP_FILES_SIZE_MAX >> 20);

    for (char *line; (line = text_file_next_line(&text));) {
        file->location = (Location){file->name, text.line, 1};
        r = read_line(reader, file, line, error);
        if (r < 0 && (!reader->as_init || r == -EFBIG || r == -ENOMEM))
            return error_locate(error, r, file->location);
        if (r < 0)
            pass_over(reader, file, "left out", error);
    }
    return 0;
}
/* NOLINTEND(misc-no-recursion) */

int prop_file_read(PropReader *reader, const char *name, const char *filter, Error *error) {
    return read_file(reader, &(PropFile){name, filter}, error);
}
