#include "zygote/preload/program.h"

#include <fcntl.h>
#include <link.h>
#include <sys/stat.h>

#include "common/abi.h"
#include "common/fs.h"
#include "common/launch/program.h"
#include "common/strv.h"
#include "common/text.h"

/* Linkers write about a dozen and about thirty. */
#define SEGMENTS_MAX 32
#define DYNAMIC_ENTRIES_MAX 64

static bool is_marked_pie(int fd, const ElfW(Phdr) * dynamic) {
    ElfW(Dyn) entries[DYNAMIC_ENTRIES_MAX];

    ssize_t size = pread(fd, entries, MIN(sizeof(entries), dynamic->p_filesz), dynamic->p_offset);
    for (ssize_t i = 0; i < size / (ssize_t)sizeof(entries[0]); i++)
        if (entries[i].d_tag == DT_FLAGS_1)
            return entries[i].d_un.d_val & DF_1_PIE;
    return false;
}

/* A position-independent program has the same ELF type, but also an interpreter or a flag. */
static int has_library_segments(int fd, const ElfW(Ehdr) * header, off_t file_size) {
    ElfW(Phdr) segments[SEGMENTS_MAX];
    size_t count = MIN(header->e_phnum, SEGMENTS_MAX);
    bool is_library = true;

    ssize_t size = (ssize_t)(count * sizeof(segments[0]));
    if (pread(fd, segments, size, header->e_phoff) != size)
        return -ELIBBAD;
    for (const ElfW(Phdr) *segment = segments; segment < segments + count; segment++) {
        /* The loader would map it all the same, and die of SIGBUS. */
        if (segment->p_type == PT_LOAD &&
            segment->p_offset + segment->p_filesz > (uint64_t)file_size)
            return -ELIBBAD;
        if (segment->p_type == PT_INTERP ||
            (segment->p_type == PT_DYNAMIC && header->e_entry != 0 && is_marked_pie(fd, segment)))
            is_library = false;
    }
    return is_library;
}

bool program_has_library_name(const char *path) {
    return text_ends_with(path, ".so") || strstr(basename(path), ".so.");
}

static int inspect_elf(const char *path, off_t size, Error *error) {
    ElfW(Ehdr) header;

    /* A program can be executable without being readable. */
    auto_close int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0 || pread(fd, &header, sizeof(header), 0) != sizeof(header) ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_type != ET_DYN)
        return 0;

    if (header.e_machine != abi_own()->machine)
        return program_has_library_name(path)
                   ? error_set(error, ENOEXEC, "%s is not built for this zygote's ABI, %s", path,
                               abi_own()->names)
                   : 0;
    int r = has_library_segments(fd, &header, size);
    return r < 0 ? error_set(error, r, "%s is truncated", path) : r;
}

int program_is_shared_object(const char *path, Error *error) {
    struct stat file;

    if (stat(path, &file) < 0)
        return error_errno(error, errno, "%s", path);
    if (!S_ISREG(file.st_mode))
        return error_errno(error, S_ISDIR(file.st_mode) ? EISDIR : EACCES, "%s", path);

    int r = inspect_elf(path, file.st_size, error);
    if (r == 0 && !file_is_executable(path))
        return error_errno(error, errno, "cannot execute %s", path);
    return r;
}

static int execute_emulated(const char *path, char **argv, const char *emulator, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder command = {};

    strv_add_all(&command, (char *[]){(char *)emulator, "-0", argv[0], "--", (char *)path, NULL});
    strv_add_all(&command, argv + 1);
    if (command.failed)
        return error_oom(error);
    execvp(emulator, command.items);
    return error_set(error, ENOEXEC, "cannot execute %s for %s: %m", emulator, path);
}

static bool starts_like_text(const char *path) {
    char start[80];

    auto_close int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    ssize_t size = fd < 0 ? -1 : read(fd, start, sizeof(start));
    return size >= 0 && !memchr(start, '\0', (size_t)size);
}

int program_execute_file(const char *path, char **argv, const char *emulator, Error *error) {
    const Abi *abi;

    execv(path, argv);
    int r = -errno;
    /* This gives a script without a #! line to the shell. */
    if (r == -ENOEXEC && starts_like_text(path))
        execvp(path, argv);
    if (r != -ENOEXEC || abi_of_file(path, &abi) < 0) {
        (void)program_explain_failure(path, r, error);
        /* The file itself was there a moment ago. */
        return r == -ENOENT ? -ENOEXEC : r;
    }
    if (emulator && abi == abi_own())
        return execute_emulated(path, argv, emulator, error);
    return error_errno(error, r, "cannot execute %s, a %u-bit program", path, abi->bits);
}
