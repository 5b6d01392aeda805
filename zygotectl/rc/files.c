#include "zygotectl/rc/files.h"

#include <inttypes.h>
#include <sys/stat.h>

#include "common/fs.h"
#include "common/paths.h"
#include "common/strv.h"
#include "common/text-file.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/expansion.h"
#include "zygotectl/rc/lexer.h"
#include "zygotectl/rc/root.h"

/* A file or directory to read. */
typedef struct Place {
    const char *name;     /* for people, and to open it unless it is in the image */
    const char *in_image; /* its path from --root, or NULL */
    RcLine *import;       /* the line that named it, or NULL */
    unsigned depth;
} Place;

static int add_place(RcFiles *files, const Place *place, Error *error);

/* The path to open, or NULL with errno set. */
static char *locate(const RcFiles *files, const Place *place, struct stat *ret_status) {
    auto_free char *path =
        place->in_image ? rc_root_resolve(files, place->in_image) : strdup(place->name);
    return path && stat(path, ret_status) == 0 ? TAKE(path) : NULL;
}

/* Without an image, only a file beside the importer can be meant. */
static int find_import(RcFiles *files, const char *wanted, Place *place, Error *error) {
    Arena *arena = &files->arena;
    struct stat status;

    if (strlen(wanted) >= PATH_MAX)
        return error_set(error, ENAMETOOLONG, "the path is too long");
    if (files->root) {
        place->in_image = rc_root_mend(files, wanted);
        place->name = rc_root_name(files, place->in_image);
        return 0;
    }
    auto_free char *beside = must(path_beside(place->import->file, basename(wanted)));
    place->name = must(arena_text(arena, beside));
    if (stat(place->name, &status) < 0 || !S_ISREG(status.st_mode))
        return error_set(error, ENOENT, "give --root to say where the image is");
    rc_line_note(arena, place->import, "without --root, this is taken to mean %.200s", place->name);
    return 0;
}

char **rc_files_choices(RcFiles *files, const char *word, const PropertyReference *reference) {
    const char *rest = reference->text + reference->length;
    auto_free char *start = must(strndup(word, reference->text - word));
    auto_free char *before = NULL, *after = NULL;

    if (rc_expand(&files->properties, start, &before, NULL) < 0 ||
        rc_expand(&files->properties, rest, &after, NULL) < 0)
        return NULL;
    char **choices = rc_root_complete(files, before, after);
    return choices[0] ? choices : NULL;
}

/* For the path's first unset property. */
static char **find_choices(RcFiles *files, const char *word, PropertyReference *ret_unset) {
    for (const char *rest = word; property_reference_next(&rest, ret_unset);)
        if (!ret_unset->has_default &&
            text_is_empty(properties_get(&files->properties, ret_unset->name)))
            return rc_files_choices(files, word, ret_unset);
    return NULL;
}

/* A Pixel's bootloader always gives this one, and its board's files are named after it. */
static bool assume_platform(RcFiles *files, const RcLine *line, const char *name, char **choices) {
    const char *board = properties_get(&files->properties, "ro.board.platform");
    const char *value = !choices[1] ? choices[0] : board;

    if (!text_equal(name, "ro.boot.hardware.platform") || !value ||
        !strv_contains(choices, value) || properties_set(&files->properties, name, value, NULL) < 0)
        return false;
    rc_files_assume(files, line, "the bootloader gives %s=%s", name, value);
    return true;
}

static int expand_import(RcFiles *files, const RcLine *line, const char *word, char **ret,
                         Error *error) {
    PropertyReference unset;

    int r = rc_expand(&files->properties, word, ret, error);
    char **choices =
        r == -ENOENT && files->is_whole_image ? find_choices(files, word, &unset) : NULL;
    if (!choices)
        return r;
    if (assume_platform(files, line, unset.name, choices))
        return rc_expand(&files->properties, word, ret, error);
    /* Which of those are boards is known only at the end, and said there. */
    if (rc_is_board_property(unset.name))
        return error_set(error, ENOENT, "give %s with --set", unset.name);
    auto_free char *list = must(strv_join(choices, ", "));
    return error_set(error, ENOENT, "give %s with --set; the image has files for %s", unset.name,
                     list);
}

/* The word is NULL if the line has not just one. */
static int follow_import(RcFiles *files, RcLine *line, const char *word, unsigned depth,
                         Error *error) {
    Place place = {.import = line, .depth = depth};
    auto_free char *wanted = NULL;
    Error why;

    int r =
        word ? rc_line_check_text(line, &why) : error_set(&why, EINVAL, "expected 'import PATH'");
    if (r >= 0)
        r = expand_import(files, line, word, &wanted, &why);
    if (r >= 0)
        r = find_import(files, wanted, &place, &why);
    if (r < 0) {
        rc_line_lose(&files->arena, line, "not imported: %.300s", why.text);
        return 0;
    }
    if (depth > RC_IMPORT_DEPTH_MAX)
        return error_set(error, E2BIG, "%s:%u: imports are nested deeper than the limit of %d",
                         line->file, line->number, RC_IMPORT_DEPTH_MAX);
    return add_place(files, &place, error);
}

static int add_decoded(RcFiles *files, const Place *place, const TextFile *file, Error *error) {
    RcLexer lexer = {&files->arena, must(arena_text(&files->arena, place->name)), file->text, 1};
    RcLine *first = NULL;

    files->size += file->size;
    if (files->size > RC_SIZE_MAX)
        return error_set(error, EFBIG, "%s: the files are larger than the limit of %zu MiB in all",
                         place->name, RC_SIZE_MAX >> 20);
    for (RcLine **link = &first; (*link = rc_lexer_next(&lexer)); link = &(*link)->next)
        if (++files->n_lines > RC_LINES_MAX)
            return error_set(error, E2BIG, "%s:%u: the files have more than the limit of %d lines",
                             place->name, lexer.line, RC_LINES_MAX);
    if (first)
        must_succeed(vector_append(&files->first_lines, first));

    int r = 0;
    for (RcLine *line = first; r >= 0 && line; line = line->next)
        if (text_equal(line->words[0], "import"))
            r = follow_import(files, line, line->n_words == 2 ? line->words[1] : NULL,
                              place->depth + 1, error);
    return r;
}

static int add_entry(RcFiles *files, const Place *directory, const char *entry, Error *error) {
    const char *slash = text_ends_with(directory->name, "/") ? "" : "/";
    auto_free char *name = must(text_format("%s%s%s", directory->name, slash, entry));
    auto_free char *in_image =
        directory->in_image ? must(text_format("%s/%s", directory->in_image, entry)) : NULL;
    const Place place = {name, in_image, directory->import, directory->depth};
    struct stat status;

    auto_free char *path = locate(files, &place, &status);
    if (path && !S_ISREG(status.st_mode))
        return 0;
    if (!in_image && text_ends_with(entry, ".prop")) {
        strv_addf(&files->notes, "note: %s is passed over, as it is a property file", name);
        return 0;
    }
    return add_place(files, &place, error);
}

static int add_directory(RcFiles *files, const Place *place, const char *path, Error *error) {
    char **names = rc_list_directory(&files->arena, path);
    if (!names)
        return error_errno(error, errno, "%s", place->name);

    int r = 0;
    for (; r >= 0 && *names; names++)
        r = add_entry(files, place, *names, error);
    return r;
}

static bool is_first_visit(RcFiles *files, const struct stat *status) {
    char *identity = rc_format(&files->arena, "%" PRIx64 ":%" PRIx64, (uint64_t)status->st_dev,
                               (uint64_t)status->st_ino);
    if (map_get(&files->seen, identity))
        return false;
    must_succeed(map_put(&files->seen, identity, identity));
    return true;
}

static int add_place(RcFiles *files, const Place *place, Error *error) {
    AUTO_DONE(text_file_done) TextFile file = {0};
    struct stat status;

    auto_free char *path = locate(files, place, &status);
    if (!path && !place->import)
        return error_errno(error, errno, "%s", place->name);
    if (!path) {
        rc_line_lose(&files->arena, place->import, "not imported: %.300s: %s", place->name,
                     strerror(errno));
        return 0;
    }
    if (place->import) {
        char *kept = must(arena_text(&files->arena, path));
        must_succeed(map_put(&files->imported, kept, kept));
    }
    if (!is_first_visit(files, &status)) {
        if (place->import)
            rc_line_note(&files->arena, place->import, "%.200s was read already", place->name);
        return 0;
    }
    if (S_ISDIR(status.st_mode))
        return add_directory(files, place, path, error);
    int r = text_file_read_loosely(path, RC_SIZE_MAX, &file, error);
    return r < 0 ? r : add_decoded(files, place, &file, error);
}

int rc_files_add(RcFiles *files, const char *path, Error *error) {
    return add_place(files, &(Place){path}, error);
}

int rc_files_add_from_image(RcFiles *files, const char *path, Error *error) {
    path = rc_root_mend(files, path);
    if (!rc_root_has(files, path) && (errno == ENOENT || errno == ENOTDIR))
        return 0;
    return add_place(files, &(Place){rc_root_name(files, path), path}, error);
}

int rc_files_import(RcFiles *files, RcLine *line, const char *word, Error *error) {
    return follow_import(files, line, word, 1, error);
}

int rc_files_add_text(RcFiles *files, const char *path, const char *bytes, size_t size,
                      Error *error) {
    AUTO_DONE(text_file_done) TextFile file = {0};
    int r = text_file_decode_loosely(path, bytes, size, &file, error);
    return r < 0 ? r : add_decoded(files, &(Place){path}, &file, error);
}

void rc_files_assume(RcFiles *files, const RcLine *line, const char *format, ...) {
    auto_free char *text = must(text_format_rest(format));
    if (map_get(&files->assumed, text))
        return;

    char *kept = must(arena_text(&files->arena, text));
    must_succeed(map_put(&files->assumed, kept, kept));
    if (line)
        strv_addf(&files->assumptions, "%s:%u: note: assumed that %s", line->file, line->number,
                  text);
    else
        strv_addf(&files->assumptions, "note: assumed that %s", text);
}

void rc_files_done(RcFiles *files) {
    properties_done(&files->properties);
    arena_done(&files->arena);
    vector_done(&files->first_lines);
    map_done(&files->seen);
    map_done(&files->imported);
    map_done(&files->assumed);
    strv_builder_done(&files->notes);
    strv_builder_done(&files->warnings);
    strv_builder_done(&files->assumptions);
}
