#include "zygotectl/rc/files.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <linux/openat2.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "common/fs.h"
#include "common/paths.h"
#include "common/text-file.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/expansion.h"
#include "zygotectl/rc/lexer.h"

/* A file or directory to read. */
typedef struct Place {
    const char *name;     /* for people, and to open it unless it is in the image */
    const char *in_image; /* its path from --root, or NULL */
    RcLine *import;       /* the line that named it, or NULL */
    unsigned depth;
} Place;

static int add_place(RcFiles *files, const Place *place, Error *error);

/* An image's symlinks are often absolute, and must not lead to this machine's files. */
static char *resolve_in_root(const char *root, const char *path) {
    struct open_how how = {.flags = O_PATH | O_CLOEXEC, .resolve = RESOLVE_IN_ROOT};

    auto_close int root_fd = open(root, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (root_fd < 0)
        return NULL;
    auto_close int fd = (int)syscall(SYS_openat2, root_fd, path, &how, sizeof(how));
    if (fd < 0)
        return NULL;
    auto_free char *link = must(text_format("/proc/self/fd/%d", fd));
    return realpath(link, NULL);
}

/* The path to open, or NULL with errno set. */
static char *locate(const RcFiles *files, const Place *place, struct stat *ret_status) {
    auto_free char *path =
        place->in_image ? resolve_in_root(files->root, place->in_image) : strdup(place->name);
    return path && stat(path, ret_status) == 0 ? TAKE(path) : NULL;
}

/* Without an image, only a file beside the importer can be meant. */
static int find_import(RcFiles *files, const char *wanted, Place *place, Error *error) {
    Arena *arena = &files->arena;
    struct stat status;

    if (strlen(wanted) >= PATH_MAX)
        return error_set(error, ENAMETOOLONG, "the path is too long");
    if (files->root) {
        place->in_image = wanted;
        place->name = rc_format(arena, "%s/%s", files->root, wanted + strspn(wanted, "/"));
        return 0;
    }
    auto_free char *beside = must(path_beside(place->import->file, basename(wanted)));
    place->name = must(arena_text(arena, beside));
    if (stat(place->name, &status) < 0 || !S_ISREG(status.st_mode))
        return error_set(error, ENOENT, "give --root to say where the image is");
    rc_line_note(arena, place->import, "without --root, this is taken to mean %.200s", place->name);
    return 0;
}

static int follow_import(RcFiles *files, RcLine *line, unsigned depth, Error *error) {
    Place place = {.import = line, .depth = depth};
    auto_free char *wanted = NULL;
    Error why;

    int r = line->n_words == 2 ? rc_expand(&files->properties, line->words[1], &wanted, &why)
                               : error_set(&why, EINVAL, "expected 'import PATH'");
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
            r = follow_import(files, line, place->depth + 1, error);
    return r;
}

/* init reads a directory's files whatever their suffix, but a checkout has more than an image. */
static int is_not_backup(const struct dirent *entry) {
    static const char *const patterns[] = {
        ".*", "#*", "*~", "*.bak", "*.orig", "*.rej", "*.swp", "*.dpkg-*", "*.ucf-*", "*.rpm*",
    };

    for (size_t i = 0; i < ARRAY_SIZE(patterns); i++)
        if (fnmatch(patterns[i], entry->d_name, 0) == 0)
            return false;
    return true;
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
    return add_place(files, &place, error);
}

static int add_directory(RcFiles *files, const Place *place, const char *path, Error *error) {
    auto_free struct dirent **entries = NULL;

    /* zygotectl stays in the C locale, so this is the order of bytes. */
    int count = scandir(path, &entries, is_not_backup, alphasort);
    if (count < 0)
        return error_errno(error, errno, "%s", place->name);

    int r = 0;
    for (int i = 0; i < count; i++) {
        auto_free struct dirent *entry = entries[i];
        if (r >= 0)
            r = add_entry(files, place, entry->d_name, error);
    }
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
    if (!is_first_visit(files, &status)) {
        if (place->import)
            rc_line_note(&files->arena, place->import, "%.200s was read already", place->name);
        return 0;
    }
    if (S_ISDIR(status.st_mode))
        return add_directory(files, place, path, error);
    int r = text_file_read(path, RC_SIZE_MAX, &file, error);
    return r < 0 ? r : add_decoded(files, place, &file, error);
}

int rc_files_add(RcFiles *files, const char *path, Error *error) {
    return add_place(files, &(Place){path}, error);
}

int rc_files_add_text(RcFiles *files, const char *path, const char *bytes, size_t size,
                      Error *error) {
    AUTO_DONE(text_file_done) TextFile file = {0};
    int r = text_file_decode(path, bytes, size, &file, error);
    return r < 0 ? r : add_decoded(files, &(Place){path}, &file, error);
}

void rc_files_done(RcFiles *files) {
    properties_done(&files->properties);
    arena_done(&files->arena);
    vector_done(&files->first_lines);
    map_done(&files->seen);
}
