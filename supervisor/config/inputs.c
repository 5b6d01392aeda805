#include "supervisor/config/inputs.h"

#include <sys/stat.h>

#include "common/fs.h"
#include "common/text.h"

typedef struct Input {
    const char *path;
    struct stat status; /* all zeroes if it did not exist */
    uint64_t contents;  /* a hash */
} Input;

/* Backups end otherwise (~, .swp, .dpkg-old), and editors' lock files start with a dot. */
static int looks_like_yaml(const struct dirent *entry) {
    const char *name = entry->d_name;
    return name[0] != '.' && name[0] != '#' &&
           (text_ends_with(name, ".yaml") || text_ends_with(name, ".yml"));
}

/* Not alphasort(), which would depend on the locale. */
static int by_name(const struct dirent **a, const struct dirent **b) {
    return strcmp((*a)->d_name, (*b)->d_name);
}

int inputs_scan_directory(const char *directory, struct dirent ***ret) {
    return scandir(directory, ret, looks_like_yaml, by_name);
}

static struct stat examine(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 ? status : (struct stat){0};
}

/* 0 for what is no file: reading a pipe would take its contents from the loader, or block. */
static uint64_t hash_contents(const char *path, const struct stat *status) {
    uint64_t hash = TEXT_HASH_START;
    auto_free char *bytes = NULL;
    size_t size;

    if (!S_ISREG(status->st_mode) || file_read(AT_FDCWD, path, INPUT_SIZE_MAX, &bytes, &size) < 0)
        return 0;
    /* UTF-16 is full of NULs. */
    for (size_t at = 0; at <= size; at += strlen(bytes + at) + 1)
        hash = text_hash(hash, bytes + at);
    return hash;
}

int inputs_add(Inputs *inputs, Arena *arena, const char *path) {
    if (map_get(&inputs->by_path, path))
        return 0;

    Input *input = arena_new(arena, Input, 1);
    if (!input || !(input->path = arena_text(arena, path)))
        return -ENOMEM;
    input->status = examine(path);
    input->contents = hash_contents(path, &input->status);
    int r = map_put(&inputs->by_path, input->path, input);
    return r < 0 ? r : vector_append(&inputs->list, input);
}

/* Unlike the time of modification, this one cannot be copied from another file. */
static bool is_untouched(const struct stat *then, const struct stat *now) {
    return then->st_ino == now->st_ino && then->st_size == now->st_size &&
           then->st_ctim.tv_sec == now->st_ctim.tv_sec &&
           then->st_ctim.tv_nsec == now->st_ctim.tv_nsec;
}

static void list_new_files(const Inputs *inputs, const char *directory, StrvBuilder *paths) {
    auto_free struct dirent **entries = NULL;
    int count = inputs_scan_directory(directory, &entries);

    for (int i = 0; i < count; i++) {
        auto_free char *path = text_format("%s/%s", directory, entries[i]->d_name);
        if (!path)
            paths->failed = true;
        else if (text_ends_with(path, ".yaml") && !map_get(&inputs->by_path, path))
            strv_add(paths, path);
        free(entries[i]);
    }
}

void inputs_list_changed(const Inputs *inputs, StrvBuilder *paths) {
    VECTOR_FOREACH(const Input, input, &inputs->list) {
        struct stat now = examine(input->path);

        if (S_ISDIR(now.st_mode))
            list_new_files(inputs, input->path, paths);
        if (!is_untouched(&input->status, &now) &&
            hash_contents(input->path, &now) != input->contents)
            strv_add(paths, input->path);
    }
}

void inputs_done(Inputs *inputs) {
    vector_done(&inputs->list);
    map_done(&inputs->by_path);
}
