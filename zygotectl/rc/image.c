#include "zygotectl/rc/image.h"

#include "common/text.h"
#include "zygotectl/rc/root.h"

#define INIT_RC "/system/etc/init/hw/init.rc"
#define INIT_RC_UP_TO_10 "/init.rc"

static int refuse_layout(const RcFiles *files, Error *error) {
    if (rc_root_has(files, "/system" INIT_RC) || rc_root_has(files, "/system" INIT_RC_UP_TO_10))
        return error_set(error, ENOENT,
                         "--root %s: the image's root is %s/system; move vendor, product, odm and "
                         "system_ext there, and name that",
                         files->root, files->root);
    return error_set(error, ENOENT,
                     "--root %s: there is no " INIT_RC " and no " INIT_RC_UP_TO_10 "; up to "
                     "Android 9 the root may be the boot image's ramdisk, with system and vendor "
                     "below it",
                     files->root);
}

static const char *const *partitions_in_order(unsigned sdk) {
    static const char *const up_to_8[] = {"system", "vendor", "odm", NULL};
    static const char *const up_to_10[] = {"system", "product", "product_services",
                                           "odm",    "vendor",  NULL};
    static const char *const in_11[] = {"system", "system_ext", "product", "odm", "vendor", NULL};
    static const char *const from_12[] = {"system", "system_ext", "vendor", "odm", "product", NULL};

    if (sdk < SDK_ANDROID_11)
        return sdk < SDK_ANDROID_9 ? up_to_8 : up_to_10;
    return sdk < SDK_ANDROID_12 ? in_11 : from_12;
}

static int add_partitions(RcFiles *files, Error *error) {
    int r = 0;

    for (const char *const *name = partitions_in_order(files->sdk); r >= 0 && *name; name++)
        r = rc_files_add_from_image(files, rc_format(&files->arena, "/%s/etc/init", *name), error);
    return r;
}

/* mount_all FSTAB [PATH]... imports those paths, unless it says --late. */
static int add_imports_of_mount(RcFiles *files, RcLine *line, Error *error) {
    int r = 0;

    if (!text_equal(line->words[0], "mount_all") || strv_contains(line->words, "--late"))
        return 0;
    for (size_t i = 2; r >= 0 && i < line->n_words && !text_after(line->words[i], "--"); i++)
        r = rc_files_import(files, line, line->words[i], error);
    return r;
}

static int add_late_imports(RcFiles *files, Error *error) {
    int r = 0;

    VECTOR_FOREACH(RcLine, first, &files->first_lines)
        for (RcLine *line = first; r >= 0 && line; line = line->next)
            r = add_imports_of_mount(files, line, error);
    return r;
}

static int add_boot_scripts(RcFiles *files, const char *init_rc, Error *error) {
    const char *chosen = properties_get(&files->properties, "ro.boot.init_rc");

    if (text_is_empty(chosen)) {
        int r = rc_files_add_from_image(files, init_rc, error);
        return r < 0 ? r : add_partitions(files, error);
    }
    if (!rc_root_has(files, chosen))
        return error_errno(error, errno, "ro.boot.init_rc: %s", rc_root_name(files, chosen));
    return rc_files_add_from_image(files, chosen, error);
}

int rc_image_add(RcFiles *files, Error *error) {
    bool has_new_layout = rc_root_has(files, INIT_RC);
    if (!has_new_layout && !rc_root_has(files, INIT_RC_UP_TO_10))
        return refuse_layout(files, error);

    files->is_whole_image = true;
    int r = rc_image_add_properties(files, has_new_layout, error);
    if (r >= 0)
        r = add_boot_scripts(files, has_new_layout ? INIT_RC : INIT_RC_UP_TO_10, error);
    if (r >= 0)
        r = add_late_imports(files, error);
    if (r >= 0 && files->sdk >= SDK_ANDROID_10)
        r = rc_image_add_apexes(files, error);
    if (r >= 0)
        rc_image_check_board(files);
    return r;
}
