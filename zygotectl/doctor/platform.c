#include "zygotectl/doctor/platform.h"

#include <elf.h>

/* In pairs, the wider first. */
static const Platform platforms[] = {
    {"64-bit x86", 64, EM_X86_64, "x86_64-linux-gnu", "amd64"},
    {"32-bit x86", 32, EM_386, "i386-linux-gnu", "i386", "CONFIG_IA32_EMULATION"},
    {"64-bit ARM", 64, EM_AARCH64, "aarch64-linux-gnu", "arm64"},
    {"32-bit ARM", 32, EM_ARM, "arm-linux-gnueabihf", "armhf", "CONFIG_COMPAT"},
};

const Platform *platform_find(unsigned machine) {
    for (size_t i = 0; i < ARRAY_SIZE(platforms); i++)
        if (platforms[i].machine == machine)
            return &platforms[i];
    return NULL;
}

const Platform *platform_sibling(const Platform *platform, unsigned bits) {
    if (platform->bits == bits)
        return platform;
    return bits == 32 ? platform + 1 : platform - 1;
}

bool platform_accepts(const Platform *platform, const ElfFile *file) {
    return file->machine == platform->machine && file->bits == platform->bits && !file->soft_float;
}

const char *platform_describe(const ElfFile *file) {
    const Platform *platform = platform_find(file->machine);

    if (file->soft_float)
        return "32-bit ARM with soft floating point";
    return platform && platform->bits == file->bits ? platform->name : "another processor";
}
