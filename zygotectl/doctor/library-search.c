#include "zygotectl/doctor/library-search.h"

#include <libgen.h>

#include "common/fs.h"
#include "common/text.h"
#include "zygotectl/cli.h"

#define CACHE_PATH "/etc/ld.so.cache"
#define CACHE_MAGIC "glibc-ld.so.cache1.1"
#define CACHE_SIZE_MAX ((size_t)16 << 20)

typedef struct CacheHeader {
    char magic[sizeof(CACHE_MAGIC) - 1];
    uint32_t n_entries;
    uint32_t other[6];
} CacheHeader;

/* Its strings are offsets from the header. */
typedef struct CacheEntry {
    uint32_t flags;
    uint32_t name;
    uint32_t path;
    uint32_t other[3];
} CacheEntry;

static bool is_over(const LibrarySearch *search) {
    return search->found || search->unreadable;
}

static void try_file(LibrarySearch *search, const char *path) {
    AUTO(elf_file_free) ElfFile *file = NULL;

    int r = is_over(search) ? -ENOENT : elf_file_read(path, &file);
    if (r == -ENOEXEC || r == -ELIBBAD) {
        search->unreadable = must(strdup(path));
        search->error = r;
    } else if (r >= 0 && platform_accepts(search->platform, file)) {
        search->found = TAKE(file);
    } else if (r >= 0 && !search->other_abi) {
        search->other_abi = TAKE(file);
    }
}

static char *expand_origin(const char *directory, const ElfFile *owner) {
    const char *rest =
        text_or(text_after(directory, "$ORIGIN"), text_after(directory, "${ORIGIN}"));
    if (!rest || !owner)
        return must(strdup(directory));

    /* A program's is that of the file itself, and a library's that of the name it was found by. */
    auto_free char *real = owner->is_library ? NULL : realpath(owner->path, NULL);
    auto_free char *path = must(strdup(text_or(real, owner->path)));
    return must(text_format("%s%s", dirname(path), rest));
}

static void try_directories(LibrarySearch *search, const char *list, const ElfFile *owner) {
    auto_free char *copy = must(strdup(text_or(list, "")));

    for (char *rest = copy, *entry; (entry = strsep(&rest, ":"));) {
        auto_free char *directory = expand_origin(entry, owner);
        auto_free char *path = must(text_format("%s/%s", directory, search->name));
        if (entry[0] != '\0')
            try_file(search, path);
    }
}

static void try_cache(LibrarySearch *search) {
    auto_free char *bytes = NULL;
    CacheHeader header;
    CacheEntry entry;
    size_t size;

    if (is_over(search) || file_read(AT_FDCWD, CACHE_PATH, CACHE_SIZE_MAX, &bytes, &size) < 0)
        return;
    /* Before glibc 2.32, a table in an older format comes first. */
    const char *cache = memmem(bytes, size, CACHE_MAGIC, strlen(CACHE_MAGIC));
    size = cache ? size - (size_t)(cache - bytes) : 0;
    if (size < sizeof(header))
        return;
    memcpy(&header, cache, sizeof(header));

    for (size_t i = 0; i < MIN(header.n_entries, (size - sizeof(header)) / sizeof(entry)); i++) {
        memcpy(&entry, cache + sizeof(header) + i * sizeof(entry), sizeof(entry));
        if (entry.name < size && entry.path < size && text_equal(cache + entry.name, search->name))
            try_file(search, cache + entry.path);
    }
}

/* Debian's, and those of distributions that have /lib64 or /lib32. */
static void try_system_directories(LibrarySearch *search) {
    const char *multiarch = search->platform->multiarch;
    unsigned bits = search->platform->bits;

    auto_free char *list = must(text_format("/lib/%s:/usr/lib/%s:/lib%u:/usr/lib%u:/lib:/usr/lib",
                                            multiarch, multiarch, bits, bits));
    try_directories(search, list, NULL);
}

static void look_for_uncached(LibrarySearch *search) {
    AUTO_DONE(library_search_done) LibrarySearch local = {search->platform, search->name};
    auto_free char *list =
        must(text_format("/usr/local/lib/%s:/usr/local/lib", search->platform->multiarch));

    try_directories(&local, list, NULL);
    if (local.found)
        search->uncached = TAKE(local.found->path);
}

void library_search_run(LibrarySearch *search) {
    const ElfFile *needer = search->needer;

    if (strchr(search->name, '/')) {
        try_file(search, search->name);
        return;
    }
    if (needer && !needer->runpath) {
        try_directories(search, needer->rpath, needer);
        if (search->program && !search->program->runpath)
            try_directories(search, search->program->rpath, search->program);
    }
    try_directories(search, search->library_path, search->program);
    if (needer)
        try_directories(search, needer->runpath, needer);
    try_cache(search);
    try_system_directories(search);
    if (!is_over(search))
        look_for_uncached(search);
}

void library_search_done(LibrarySearch *search) {
    elf_file_free(search->found);
    elf_file_free(search->other_abi);
    free(search->unreadable);
    free(search->uncached);
}
