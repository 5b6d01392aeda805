/* Goes through the motions of the dynamic linker, for one process, and reports what would fail. */
#pragma once

#include "common/vector.h"
#include "zygotectl/doctor/platform.h"
#include "zygotectl/doctor/report.h"

typedef struct Linker {
    Report *report;
    Level level; /* of a failure */
    const Platform *platform;
    const char *library_path; /* LD_LIBRARY_PATH, or NULL */
    Vector loaded;            /* of ElfFile, the program first */
    const char *zygote;       /* the service whose process this is, if that is a zygote */
} Linker;

/* As execve(): its loader, and every library. It takes the program over. */
void linker_start(Linker *linker, ElfFile *program);
/* As dlopen(), by a path or by a library's name. */
void linker_open(Linker *linker, const char *name);
/* Forgets all but the first so many files. */
void linker_unload(Linker *linker, size_t n_kept);
void linker_done(Linker *linker);

/* What a failure of elf_file_read() says of the file: "is truncated or damaged". */
Sentence elf_failure_text(int code);
