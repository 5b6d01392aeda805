#include "zygotectl/doctor/elf-file.h"

#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>

#include "zygotectl/cli.h"

#define SEGMENTS_MAX 128
/* Far above any real file's dynamic entries and versions together. */
#define READS_MAX 20000

/* Structures are widened to the 64-bit class. After a failure, every read gives zeroes. */
typedef struct Reader {
    int fd;
    bool is_wide;
    bool failed;
    unsigned n_reads;
    Elf64_Phdr segments[SEGMENTS_MAX];
    size_t n_segments;
    uint64_t strings; /* the offset of the dynamic string table */
} Reader;

static void read_at(Reader *reader, uint64_t offset, void *buffer, size_t size) {
    reader->failed = reader->failed || ++reader->n_reads > READS_MAX ||
                     pread(reader->fd, buffer, size, (off_t)offset) != (ssize_t)size;
    if (reader->failed)
        memset(buffer, 0, size);
}

static char *read_text(Reader *reader, uint64_t offset) {
    char buffer[PATH_MAX];

    ssize_t size = reader->failed ? -1 : pread(reader->fd, buffer, sizeof(buffer), (off_t)offset);
    if (size <= 0 || !memchr(buffer, '\0', (size_t)size))
        reader->failed = true;
    return must(strdup(reader->failed ? "" : buffer));
}

static void add_string(Reader *reader, StrvBuilder *list, uint64_t index) {
    auto_free char *text = read_text(reader, reader->strings + index);
    strv_add(list, text);
    (void)must_items(list);
}

static void set_string(Reader *reader, char **slot, uint64_t index) {
    free(*slot);
    *slot = read_text(reader, reader->strings + index);
}

static Elf64_Ehdr read_header(Reader *reader) {
    Elf64_Ehdr wide;
    Elf32_Ehdr narrow;

    if (reader->is_wide) {
        read_at(reader, 0, &wide, sizeof(wide));
        return wide;
    }
    read_at(reader, 0, &narrow, sizeof(narrow));
    return (Elf64_Ehdr){.e_type = narrow.e_type,
                        .e_machine = narrow.e_machine,
                        .e_flags = narrow.e_flags,
                        .e_phoff = narrow.e_phoff,
                        .e_phnum = narrow.e_phnum};
}

static Elf64_Phdr read_segment(Reader *reader, uint64_t table, size_t index) {
    Elf64_Phdr wide;
    Elf32_Phdr narrow;

    if (reader->is_wide) {
        read_at(reader, table + index * sizeof(wide), &wide, sizeof(wide));
        return wide;
    }
    read_at(reader, table + index * sizeof(narrow), &narrow, sizeof(narrow));
    return (Elf64_Phdr){.p_type = narrow.p_type,
                        .p_offset = narrow.p_offset,
                        .p_vaddr = narrow.p_vaddr,
                        .p_filesz = narrow.p_filesz};
}

static Elf64_Dyn read_entry(Reader *reader, uint64_t table, size_t index) {
    Elf64_Dyn wide;
    Elf32_Dyn narrow;

    if (reader->is_wide) {
        read_at(reader, table + index * sizeof(wide), &wide, sizeof(wide));
        return wide;
    }
    read_at(reader, table + index * sizeof(narrow), &narrow, sizeof(narrow));
    return (Elf64_Dyn){narrow.d_tag, {narrow.d_un.d_val}};
}

static uint64_t offset_of_address(Reader *reader, uint64_t address) {
    for (size_t i = 0; i < reader->n_segments; i++) {
        const Elf64_Phdr *segment = &reader->segments[i];
        if (segment->p_type == PT_LOAD && address - segment->p_vaddr < segment->p_filesz)
            return segment->p_offset + (address - segment->p_vaddr);
    }
    reader->failed = true;
    return 0;
}

/* The version structures are the same in both classes. */
static void read_versions_needed(Reader *reader, uint64_t offset, ElfFile *file) {
    for (Elf64_Verneed library = {.vn_next = 1}; library.vn_next != 0; offset += library.vn_next) {
        read_at(reader, offset, &library, sizeof(library));
        uint64_t at = offset + library.vn_aux;
        for (Elf64_Vernaux version = {.vna_next = 1}; version.vna_next != 0;
             at += version.vna_next) {
            read_at(reader, at, &version, sizeof(version));
            if (version.vna_flags & VER_FLG_WEAK)
                continue;
            add_string(reader, &file->versions_needed, library.vn_file);
            add_string(reader, &file->versions_needed, version.vna_name);
        }
    }
}

static void read_versions_defined(Reader *reader, uint64_t offset, ElfFile *file) {
    for (Elf64_Verdef version = {.vd_next = 1}; version.vd_next != 0; offset += version.vd_next) {
        Elf64_Verdaux name;
        read_at(reader, offset, &version, sizeof(version));
        read_at(reader, offset + version.vd_aux, &name, sizeof(name));
        add_string(reader, &file->versions_defined, name.vda_name);
    }
}

static void take_entry(Reader *reader, Elf64_Dyn entry, ElfFile *file) {
    uint64_t value = entry.d_un.d_val;

    if (entry.d_tag == DT_NEEDED)
        add_string(reader, &file->needed, value);
    else if (entry.d_tag == DT_SONAME)
        set_string(reader, &file->soname, value);
    else if (entry.d_tag == DT_RPATH)
        set_string(reader, &file->rpath, value);
    else if (entry.d_tag == DT_RUNPATH)
        set_string(reader, &file->runpath, value);
    else if (entry.d_tag == DT_FLAGS_1 && (value & DF_1_PIE))
        file->is_library = false;
    else if (entry.d_tag == DT_VERNEED)
        read_versions_needed(reader, offset_of_address(reader, value), file);
    else if (entry.d_tag == DT_VERDEF)
        read_versions_defined(reader, offset_of_address(reader, value), file);
}

static void read_dynamic(Reader *reader, uint64_t table, ElfFile *file) {
    Elf64_Dyn entry;

    for (size_t i = 0; (entry = read_entry(reader, table, i)).d_tag != DT_NULL; i++)
        if (entry.d_tag == DT_STRTAB)
            reader->strings = offset_of_address(reader, entry.d_un.d_ptr);
    for (size_t i = 0; (entry = read_entry(reader, table, i)).d_tag != DT_NULL; i++)
        take_entry(reader, entry, file);
}

static void read_contents(Reader *reader, uint64_t size, ElfFile *file) {
    Elf64_Ehdr header = read_header(reader);

    file->machine = header.e_machine;
    file->soft_float = header.e_machine == EM_ARM && (header.e_flags & EF_ARM_ABI_FLOAT_SOFT);
    file->is_library = header.e_type == ET_DYN;
    reader->failed = reader->failed || header.e_phnum == 0 || header.e_phnum > SEGMENTS_MAX;
    for (; !reader->failed && reader->n_segments < header.e_phnum; reader->n_segments++)
        reader->segments[reader->n_segments] =
            read_segment(reader, header.e_phoff, reader->n_segments);

    for (size_t i = 0; i < reader->n_segments; i++) {
        const Elf64_Phdr *segment = &reader->segments[i];
        if (segment->p_type == PT_LOAD && segment->p_offset + segment->p_filesz > size)
            reader->failed = true;
        else if (segment->p_type == PT_INTERP && !file->interpreter)
            file->interpreter = read_text(reader, segment->p_offset);
        else if (segment->p_type == PT_DYNAMIC)
            read_dynamic(reader, segment->p_offset, file);
    }
}

int elf_file_read(const char *path, ElfFile **ret) {
    unsigned char identity[EI_NIDENT];
    struct stat node;

    /* Merely opening a device can act on it. */
    if (stat(path, &node) < 0)
        return -errno;
    if (!S_ISREG(node.st_mode))
        return -ENOEXEC;
    auto_close int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0)
        return -errno;

    Reader reader = {.fd = fd};
    read_at(&reader, 0, identity, sizeof(identity));
    if (memcmp(identity, ELFMAG, SELFMAG) != 0)
        return -ENOEXEC;
    reader.is_wide = identity[EI_CLASS] == ELFCLASS64;

    AUTO(elf_file_free) ElfFile *file = must(calloc(1, sizeof(ElfFile)));
    file->path = must(strdup(path));
    file->bits = reader.is_wide ? 64 : 32;
    if (identity[EI_DATA] == ELFDATA2LSB)
        read_contents(&reader, (uint64_t)node.st_size, file);
    if (reader.failed)
        return -ELIBBAD;
    *ret = TAKE(file);
    return 0;
}

void elf_file_free(ElfFile *file) {
    if (!file)
        return;
    free(file->path);
    free(file->interpreter);
    free(file->soname);
    free(file->rpath);
    free(file->runpath);
    strv_builder_done(&file->needed);
    strv_builder_done(&file->versions_needed);
    strv_builder_done(&file->versions_defined);
    free(file);
}
