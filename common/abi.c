#include "common/abi.h"

#include "common/build-config.h"
#include "common/fs.h"
#include "common/text.h"
#include "zygote32/abi.h"
#include "zygote64/abi.h"

static const Abi abi64 = {
    .bits = 64,
    .names = ABI64_NAMES,
    .machine = ABI64_MACHINE,
    .loader = ABI64_LOADER,
    .emulator = ABI64_EMULATOR,
    .multiarch = ABI64_MULTIARCH,
    .zygote = "zygote64",
    .libdir = INSTALL_LIBDIR64,
};

static const Abi abi32 = {
    .bits = 32,
    .names = ABI32_NAMES,
    .machine = ABI32_MACHINE,
    .loader = ABI32_LOADER,
    .emulator = ABI32_EMULATOR,
    .multiarch = ABI32_MULTIARCH,
    .zygote = "zygote32",
    .libdir = INSTALL_LIBDIR32,
};

static bool abi_list_contains(const char *list, const char *name) {
    while (*list != '\0') {
        size_t length = strcspn(list, ",");
        if (length == strlen(name) && strncmp(list, name, length) == 0)
            return true;
        list += length + (list[length] == ',');
    }
    return false;
}

const Abi *abi_by_bits(unsigned bits) {
    if (bits == 64)
        return &abi64;
    return bits == 32 ? &abi32 : NULL;
}

const Abi *abi_by_name(const char *name) {
    if (text_equal(name, "64") || abi_list_contains(abi64.names, name))
        return &abi64;
    if (text_equal(name, "32") || abi_list_contains(abi32.names, name))
        return &abi32;
    return NULL;
}

const Abi *abi_own(void) {
    return sizeof(void *) == 8 ? &abi64 : &abi32;
}

int abi_of_file(const char *path, const Abi **ret) {
    /* Both classes agree on the header as far as e_machine. */
    Elf32_Ehdr header;

    auto_close int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0)
        return -errno;
    ssize_t got = pread(fd, &header, sizeof(header), 0);
    if (got < 0)
        return -errno;
    if ((size_t)got < sizeof(header) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
        return -ENOEXEC;

    const Abi *abi = header.e_ident[EI_CLASS] == ELFCLASS64 ? &abi64 : &abi32;
    if (header.e_machine != abi->machine)
        return -ENOTSUP;
    *ret = abi;
    return 0;
}

bool abi_list_serves(const char *list, const char *wanted) {
    const Abi *abi = text_equal(wanted, "64") ? &abi64 : text_equal(wanted, "32") ? &abi32 : NULL;
    if (!abi)
        return abi_list_contains(list, wanted);

    char names[sizeof(ABI64_NAMES) + sizeof(ABI32_NAMES)];
    snprintf(names, sizeof(names), "%s", abi->names);
    for (char *name, *rest = names; (name = strsep(&rest, ","));)
        if (abi_list_contains(list, name))
            return true;
    return false;
}
