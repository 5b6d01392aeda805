#include "zygote/preload/mappings.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "common/text.h"
#include "zygote/preload/zygote-app.h"

typedef struct Mapping {
    struct Mapping *next;
    const char *kind;
    void *address;
    size_t size;
    char name[];
} Mapping;

static Mapping *mappings;

int zygote_app_lookup(const char *kind, const char *name, void **address, size_t *size) {
    for (const Mapping *mapping = mappings; mapping; mapping = mapping->next)
        if (text_equal(mapping->kind, kind) && text_equal(mapping->name, name)) {
            *address = mapping->address;
            *size = mapping->size;
            return 0;
        }
    return -ENOENT;
}

/* Maps the file, or nothing but addresses if fd is -1. */
static int mapping_add(const char *kind, const char *name, uint64_t size, int fd) {
    if (size != (size_t)size)
        return -ENOMEM;
    auto_free Mapping *mapping = malloc(sizeof(*mapping) + strlen(name) + 1);
    if (!mapping)
        return -ENOMEM;

    /* An empty file still gets an address. */
    void *address =
        fd >= 0 ? mmap(NULL, MAX(size, 1), PROT_READ, MAP_SHARED, fd, 0)
                : mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (address == MAP_FAILED)
        return -errno;

    *mapping = (Mapping){.next = mappings, .kind = kind, .address = address, .size = size};
    memcpy(mapping->name, name, strlen(name) + 1);
    mappings = TAKE(mapping);
    return 0;
}

int mapping_add_resource(const char *name, const char *path, Error *error) {
    struct stat file;

    /* Opening a device can have effects, so look first. */
    if (stat(path, &file) == 0 && !S_ISREG(file.st_mode))
        return error_set(error, EINVAL, "%s is not a regular file", path);
    auto_close int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0 || fstat(fd, &file) < 0)
        return error_errno(error, errno, "cannot open %s", path);

    int r = mapping_add(MAPPING_RESOURCE, name, file.st_size, fd);
    return r < 0 ? error_errno(error, r, "cannot map %s", path) : 0;
}

int mapping_reserve(const char *name, uint64_t size, Error *error) {
    int r = mapping_add(MAPPING_ADDRESS_SPACE, name, size, -1);
    return r < 0 ? error_errno(error, r, "cannot reserve %ju bytes", (uintmax_t)size) : 0;
}
