#include "zygotectl/doctor/elf-file.h"

#include <fcntl.h>
#include <gelf.h>
#include <limits.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "zygotectl/cli.h"

/* Far above the libraries and versions that any real file names. */
#define NAMES_MAX 20000

/* Like the dynamic linker, it goes by segments, since a file need not have sections. */
typedef struct Reader {
    Elf *elf;
    size_t n_segments;
    Elf_Data *strings;
    unsigned n_names;
    ElfFile *file;
} Reader;

DEFINE_AUTO(Elf *, elf_end)

static Elf_Data *chunk(const Reader *reader, uint64_t offset, uint64_t size, Elf_Type type) {
    return elf_getdata_rawchunk(reader->elf, (int64_t)offset, size, type);
}

/* From there to the end of its segment. */
static Elf_Data *chunk_at_address(const Reader *reader, uint64_t address, Elf_Type type) {
    GElf_Phdr segment;

    for (size_t i = 0; i < reader->n_segments && gelf_getphdr(reader->elf, (int)i, &segment); i++) {
        uint64_t skipped = address - segment.p_vaddr;
        if (segment.p_type == PT_LOAD && skipped < segment.p_filesz)
            return chunk(reader, segment.p_offset + skipped, segment.p_filesz - skipped, type);
    }
    return NULL;
}

static const char *text_at(const Elf_Data *data, uint64_t offset) {
    if (!data || offset >= data->d_size)
        return NULL;
    const char *text = (const char *)data->d_buf + offset;
    return memchr(text, '\0', MIN(data->d_size - offset, (size_t)PATH_MAX)) ? text : NULL;
}

static bool set_text(char **slot, const char *text) {
    free(*slot);
    *slot = text ? must(strdup(text)) : NULL;
    return text;
}

static bool add_name(Reader *reader, StrvBuilder *list, uint64_t index) {
    const char *name = text_at(reader->strings, index);

    if (!name || ++reader->n_names > NAMES_MAX)
        return false;
    strv_add(list, name);
    (void)must_items(list);
    return true;
}

/* libelf refuses a negative offset. */
static int narrow(uint64_t offset) {
    return offset > INT_MAX ? -1 : (int)offset;
}

static bool read_versions_of(Reader *reader, Elf_Data *table, uint64_t at, uint64_t library) {
    StrvBuilder *list = &reader->file->versions_needed;

    for (GElf_Vernaux version = {.vna_next = 1}; version.vna_next != 0; at += version.vna_next) {
        if (!gelf_getvernaux(table, narrow(at), &version) || ++reader->n_names > NAMES_MAX)
            return false;
        if (!(version.vna_flags & VER_FLG_WEAK) &&
            !(add_name(reader, list, library) && add_name(reader, list, version.vna_name)))
            return false;
    }
    return true;
}

static bool read_versions_needed(Reader *reader, Elf_Data *table) {
    GElf_Verneed library = {.vn_next = 1};

    for (uint64_t at = 0; library.vn_next != 0; at += library.vn_next)
        if (!gelf_getverneed(table, narrow(at), &library) ||
            !read_versions_of(reader, table, at + library.vn_aux, library.vn_file))
            return false;
    return true;
}

static bool read_versions_defined(Reader *reader, Elf_Data *table) {
    GElf_Verdef version = {.vd_next = 1};
    GElf_Verdaux name;

    for (uint64_t at = 0; version.vd_next != 0; at += version.vd_next)
        if (!gelf_getverdef(table, narrow(at), &version) ||
            !gelf_getverdaux(table, narrow(at + version.vd_aux), &name) ||
            !add_name(reader, &reader->file->versions_defined, name.vda_name))
            return false;
    return true;
}

static bool take_entry(Reader *reader, GElf_Dyn entry) {
    ElfFile *file = reader->file;
    uint64_t value = entry.d_un.d_val;

    switch (entry.d_tag) {
    case DT_NEEDED:
        return add_name(reader, &file->needed, value);
    case DT_SONAME:
        return set_text(&file->soname, text_at(reader->strings, value));
    case DT_RPATH:
        return set_text(&file->rpath, text_at(reader->strings, value));
    case DT_RUNPATH:
        return set_text(&file->runpath, text_at(reader->strings, value));
    case DT_FLAGS_1:
        file->is_library = file->is_library && !(value & DF_1_PIE);
        return true;
    case DT_VERNEED:
        return read_versions_needed(reader, chunk_at_address(reader, value, ELF_T_VNEED));
    case DT_VERDEF:
        return read_versions_defined(reader, chunk_at_address(reader, value, ELF_T_VDEF));
    default:
        return true;
    }
}

static bool read_dynamic(Reader *reader, Elf_Data *table) {
    GElf_Dyn entry;

    for (int i = 0; gelf_getdyn(table, i, &entry) && entry.d_tag != DT_NULL; i++)
        if (entry.d_tag == DT_STRTAB)
            reader->strings = chunk_at_address(reader, entry.d_un.d_ptr, ELF_T_BYTE);
    for (int i = 0; gelf_getdyn(table, i, &entry) && take_entry(reader, entry); i++)
        if (entry.d_tag == DT_NULL)
            return true;
    return false;
}

static bool read_segment(Reader *reader, const GElf_Phdr *segment) {
    uint64_t offset = segment->p_offset;
    uint64_t size = segment->p_filesz;

    if (segment->p_type == PT_INTERP && !reader->file->interpreter)
        return set_text(&reader->file->interpreter,
                        text_at(chunk(reader, offset, size, ELF_T_BYTE), 0));
    if (segment->p_type == PT_DYNAMIC)
        return read_dynamic(reader, chunk(reader, offset, size, ELF_T_DYN));
    return segment->p_type != PT_LOAD || size == 0 || chunk(reader, offset, size, ELF_T_BYTE);
}

static bool read_contents(Elf *elf, ElfFile *file) {
    GElf_Ehdr header;
    GElf_Phdr segment;

    if (!gelf_getehdr(elf, &header))
        return false;
    file->bits = gelf_getclass(elf) == ELFCLASS64 ? 64 : 32;
    if (header.e_ident[EI_DATA] != ELFDATA2LSB)
        return true;
    file->machine = header.e_machine;
    file->soft_float = header.e_machine == EM_ARM && (header.e_flags & EF_ARM_ABI_FLOAT_SOFT);
    file->is_library = header.e_type == ET_DYN;

    Reader reader = {elf, header.e_phnum, .file = file};
    for (int i = 0; i < header.e_phnum; i++)
        if (!gelf_getphdr(elf, i, &segment) || !read_segment(&reader, &segment))
            return false;
    return header.e_phnum > 0;
}

int elf_file_read(const char *path, ElfFile **ret) {
    char magic[SELFMAG];
    struct stat node;

    /* Merely opening a device can act on it. */
    if (stat(path, &node) < 0)
        return -errno;
    if (!S_ISREG(node.st_mode))
        return -ENOEXEC;
    auto_close int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0)
        return -errno;
    if (pread(fd, magic, SELFMAG, 0) != SELFMAG || memcmp(magic, ELFMAG, SELFMAG) != 0)
        return -ENOEXEC;

    (void)elf_version(EV_CURRENT);
    AUTO(elf_end) Elf *elf = elf_begin(fd, ELF_C_READ_MMAP, NULL);
    AUTO(elf_file_free) ElfFile *file = must(calloc(1, sizeof(ElfFile)));
    file->path = must(strdup(path));
    if (!read_contents(elf, file))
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
