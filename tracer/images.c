#include "tracer/images.h"

#include <inttypes.h>
#include <sys/stat.h>

#include "common/fs.h"
#include "common/text.h"

#define VDSO "[vdso]"
#define VDSO_SIZE_MAX ((size_t)1 << 20)

typedef struct Mapping {
    uint64_t start;
    uint64_t end;
    bool is_executable;
    const char *path;
} Mapping;

/* "START-END PERMISSIONS OFFSET DEVICE INODE PATH" */
static Mapping parse_mapping(char *line) {
    Mapping mapping;
    char *rest;

    line[strcspn(line, "\n")] = '\0';
    mapping.start = strtoull(line, &rest, 16);
    mapping.end = strtoull(rest + 1, &rest, 16);
    mapping.is_executable = rest[3] == 'x';
    for (int field = 0; field < 4; field++) {
        rest += strspn(rest, " ");
        rest += strcspn(rest, " ");
    }
    mapping.path = rest + strspn(rest, " ");
    return mapping;
}

/* Opening a device can have effects. */
static int open_mapped_file(const Tracee *tracee, const Mapping *mapping) {
    char path[96];
    struct stat file;

    snprintf(path, sizeof(path), "/proc/%d/map_files/%" PRIx64 "-%" PRIx64, tracee_live_id(tracee),
             mapping->start, mapping->end);
    auto_close int handle = open(path, O_PATH | O_CLOEXEC);
    if (handle < 0 || fstat(handle, &file) < 0 || !S_ISREG(file.st_mode))
        return -1;
    snprintf(path, sizeof(path), "/proc/self/fd/%d", handle);
    return open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
}

static int add_image(const Tracee *tracee, Vector *images, const Mapping *code, uint64_t start) {
    auto_free Image *image = malloc(sizeof(*image));
    auto_free char *path = strdup(code->path);

    if (!image || !path || vector_append(images, image) < 0)
        return -ENOMEM;
    *TAKE(image) = (Image){tracee, TAKE(path), start, code->end, open_mapped_file(tracee, code)};
    return 0;
}

/* An image is a run of mappings of one file, of which one is code. */
int images_list(const Tracee *tracee, Vector *images, Error *error) {
    auto_free char *line = NULL;
    auto_free char *run_path = NULL;
    uint64_t run_start = 0;
    char path[32];
    int r = 0;

    snprintf(path, sizeof(path), "/proc/%d/maps", tracee_live_id(tracee));
    auto_fclose FILE *maps = fopen(path, "re");
    if (!maps)
        return error_errno(error, errno, "cannot read %s", path);

    for (size_t size = 0; r >= 0 && getline(&line, &size, maps) > 0;) {
        Mapping mapping = parse_mapping(line);
        if (mapping.path[0] != '/' && !text_equal(mapping.path, VDSO))
            continue;
        if (!text_equal(mapping.path, run_path)) {
            r = text_replace(&run_path, mapping.path);
            run_start = mapping.start;
        }
        Image *last = vector_at(images, images->count - 1);
        if (last && last->start == run_start)
            last->end = mapping.end;
        else if (r >= 0 && mapping.is_executable)
            r = add_image(tracee, images, &mapping, run_start);
    }
    return r < 0 ? error_oom(error) : 0;
}

static Elf *read_vdso(const Image *image) {
    size_t size = MIN(image->end - image->start, VDSO_SIZE_MAX);
    auto_free char *copy = malloc(size);

    if (!copy || !tracee_read(image->tracee, (uintptr_t)image->start, copy, size))
        return NULL;
    return elf_memory(TAKE(copy), size);
}

static int find_elf(Dwfl_Module *module, void **userdata, const char *name, Dwarf_Addr base,
                    char **ret_path, Elf **ret_elf) {
    Image *image = *userdata;

    if (text_equal(image->path, VDSO)) {
        *ret_elf = read_vdso(image);
        return -1;
    }
    if (image->fd >= 0)
        return take_fd(&image->fd);
    return openat(image->tracee->root_fd, image->path + 1,
                  O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
}

int images_load(const Tracee *tracee, const Vector *images, Dwfl **ret, Error *error) {
    /* libdw's standard ways to find files would also ask a debuginfod server. */
    static const Dwfl_Callbacks callbacks = {find_elf, dwfl_build_id_find_debuginfo};

    Dwfl *dwfl = dwfl_begin(&callbacks);
    if (!dwfl)
        return error_oom(error);
    VECTOR_FOREACH(Image, image, images) {
        void **userdata;
        image->module = dwfl_report_module(dwfl, image->path, image->start, image->end);
        if (!dwfl_module_info(image->module, &userdata, NULL, NULL, NULL, NULL, NULL, NULL))
            return error_oom(error);
        *userdata = image;
    }
    int r = dwfl_report_end(dwfl, NULL, NULL);
    if (r == 0)
        r = dwfl_linux_proc_attach(dwfl, tracee->process.pid, true);
    if (r != 0)
        return error_set(error, EIO, "libdw: %s", r > 0 ? strerror(r) : dwfl_errmsg(-1));
    *ret = dwfl;
    return 0;
}

Image *image_at(const Vector *images, uint64_t address) {
    VECTOR_FOREACH(Image, image, images)
        if (address >= image->start && address < image->end)
            return image;
    return NULL;
}

Image *image_named(const Vector *images, const char *start_of_file_name) {
    VECTOR_FOREACH(Image, image, images)
        if (text_after(basename(image->path), start_of_file_name))
            return image;
    return NULL;
}

uintptr_t image_find_symbol(const Image *image, const char *name) {
    int count = dwfl_module_getsymtab(image->module);

    for (int i = 0; i < count; i++) {
        GElf_Sym symbol;
        GElf_Addr address;
        const char *found =
            dwfl_module_getsym_info(image->module, i, &symbol, &address, NULL, NULL, NULL);
        if (text_equal(found, name) && symbol.st_shndx != SHN_UNDEF)
            return (uintptr_t)address;
    }
    return 0;
}
