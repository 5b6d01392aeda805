/* The ABIs that an image may have. Unlike common/abi.h, these need not be this machine's. */
#pragma once

#include "zygotectl/doctor/elf-file.h"

typedef struct Platform {
    const char *name;
    unsigned bits;
    unsigned machine;
    const char *multiarch;
    const char *debian;        /* dpkg's name for it */
    const char *kernel_option; /* what a 64-bit kernel needs in order to run it, or NULL */
} Platform;

/* NULL if it is none of them. */
const Platform *platform_find(unsigned machine);
/* The ABI of that width on the same processors. */
const Platform *platform_sibling(const Platform *platform, unsigned bits);
bool platform_accepts(const Platform *platform, const ElfFile *file);
/* What the file was built for, such as "32-bit ARM". */
const char *platform_describe(const ElfFile *file);
