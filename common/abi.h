/* The two ABIs of this machine, for code that deals with either. */
#pragma once

#include <stdbool.h>

typedef struct Abi {
    unsigned bits;
    const char *names; /* Android's, separated by commas, the preferred one first */
    unsigned machine;  /* e_machine in an ELF header */
    const char *loader;
    const char *emulator; /* the qemu-user program that runs it */
    const char *multiarch;
    const char *zygote; /* the program's name in bindir */
    const char *libdir; /* its plug-ins; pass to install_path() */
} Abi;

/* NULL for anything but 64 and 32. */
const Abi *abi_by_bits(unsigned bits);
/* By "64", "32" or one of Android's names; NULL if this machine has no such ABI. */
const Abi *abi_by_name(const char *name);
/* The one this code was compiled for. */
const Abi *abi_own(void);
/* From an ELF header. -ENOEXEC if the file is not ELF, -ENOTSUP if it is for another machine. */
int abi_of_file(const char *path, const Abi **ret);

/* Whether the comma-separated list has this name. "64" and "32" stand for any name of that ABI. */
bool abi_list_serves(const char *list, const char *wanted);
