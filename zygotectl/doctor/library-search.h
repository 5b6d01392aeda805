/* Finds a library where glibc's dynamic linker would. */
#pragma once

#include "zygotectl/doctor/platform.h"

typedef struct LibrarySearch {
    const Platform *platform;
    const char *name;
    const ElfFile *program;   /* or NULL */
    const ElfFile *needer;    /* or NULL */
    const char *library_path; /* LD_LIBRARY_PATH, or NULL */

    /* The outcome. */
    ElfFile *found;
    char *unreadable; /* in place of that: a file that ended the search, for this reason */
    int error;
    ElfFile *other_abi; /* the first that was passed over */
    char *uncached;     /* one that would be found after ldconfig */
} LibrarySearch;

void library_search_run(LibrarySearch *search);
void library_search_done(LibrarySearch *search);
