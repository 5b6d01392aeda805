#include "zygotectl/doctor/installation.h"

#include "common/abi.h"
#include "common/paths.h"
#include "common/text.h"
#include "supervisor/config/loader/load.h"
#include "zygotectl/doctor/linker.h"

#define PACKAGE "zygote-supervisor"

void installation_find_own(Installation *installation) {
    *installation = (Installation){
        .platform = platform_find(abi_own()->machine),
        .bindir = must(install_path(INSTALL_BINDIR, NULL)),
        .confdir = must(install_path(INSTALL_CONFDIR, NULL)),
        .libdir64 = must(install_path(INSTALL_LIBDIR64, NULL)),
        .libdir32 = must(install_path(INSTALL_LIBDIR32, NULL)),
    };
    installation->is_system = text_equal(installation->bindir, "/usr/bin");
}

/* The multiarch directory, unless the image has one of the older kinds. */
static char *find_libdir(const char *prefix, const Platform *platform) {
    auto_free char *multiarch =
        must(text_format("%s/lib/%s/" PACKAGE, prefix, platform->multiarch));
    auto_free char *by_width = must(text_format("%s/lib%u/" PACKAGE, prefix, platform->bits));
    auto_free char *plain = must(text_format("%s/lib/" PACKAGE, prefix));

    if (access(multiarch, F_OK) == 0)
        return TAKE(multiarch);
    if (access(by_width, F_OK) == 0)
        return TAKE(by_width);
    return access(plain, F_OK) == 0 ? TAKE(plain) : TAKE(multiarch);
}

static int find_below(Installation *installation, const char *prefix, Error *error) {
    auto_free char *path = must(text_format("%s/bin/" PACKAGE, prefix));
    AUTO(elf_file_free) ElfFile *supervisor = NULL;

    int r = elf_file_read(path, &supervisor);
    if (r < 0)
        return error_set(error, r, "%s %s", path, elf_failure_text(r).text);
    const Platform *platform = platform_find(supervisor->machine);
    if (!platform)
        return error_set(error, ENOTSUP, "%s is built for neither x86 nor ARM", path);

    bool is_system = text_equal(prefix, "/usr");
    *installation = (Installation){
        .platform = platform,
        .bindir = must(text_format("%s/bin", prefix)),
        .confdir = must(text_format("%s/etc/" PACKAGE, is_system ? "" : prefix)),
        .libdir64 = find_libdir(prefix, platform_sibling(platform, 64)),
        .libdir32 = find_libdir(prefix, platform_sibling(platform, 32)),
        .is_system = is_system,
    };
    return 0;
}

int installation_find_in_image(Installation *installation, const char *prefix, Error *error) {
    int r = find_below(installation, text_or(prefix, "/usr/local"), error);
    if (r != -ENOENT || prefix)
        return r;

    r = find_below(installation, "/usr", error);
    if (r == -ENOENT)
        return error_set(error, r,
                         PACKAGE " is in neither /usr/bin nor /usr/local/bin; if it is elsewhere, "
                                 "give --prefix");
    return r;
}

void installation_add_properties(const Installation *installation, StrvBuilder *built_ins) {
    const char *account = installation->is_system ? SYSTEM_ACCOUNT : "0";

    strv_add(built_ins, "ro.supervisor.uid=0");
    strv_add(built_ins, "ro.supervisor.gid=0");
    strv_addf(built_ins, "ro.zygote.confdir=%s", installation->confdir);
    strv_addf(built_ins, "ro.zygote.libdir64=%s", installation->libdir64);
    strv_addf(built_ins, "ro.zygote.libdir32=%s", installation->libdir32);
    strv_addf(built_ins, "ro.zygote.system_user=%s", account);
    strv_addf(built_ins, "ro.zygote.system_group=%s", account);
}

void installation_done(Installation *installation) {
    free(installation->bindir);
    free(installation->confdir);
    free(installation->libdir64);
    free(installation->libdir32);
}
