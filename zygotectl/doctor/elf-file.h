/* What the kernel and the dynamic linker read from an ELF file of either class. */
#pragma once

#include "common/strv.h"

typedef struct ElfFile {
    char *path;
    unsigned bits;
    unsigned machine; /* EM_NONE if it is big-endian */
    bool soft_float;
    bool is_library; /* dlopen() takes it, which it does not for a position-independent program */
    /* Each is NULL if absent. */
    char *interpreter;
    char *soname;
    char *rpath;
    char *runpath;
    StrvBuilder needed;
    StrvBuilder versions_needed; /* in pairs: a library, and a version that it must define */
    StrvBuilder versions_defined;
} ElfFile;

/* -ENOEXEC if it is not ELF, -ELIBBAD if it is truncated or damaged. */
int elf_file_read(const char *path, ElfFile **ret);
void elf_file_free(ElfFile *file);
DEFINE_AUTO(ElfFile *, elf_file_free)
