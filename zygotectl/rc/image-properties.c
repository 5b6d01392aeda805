/* The properties that init has before it reads its first script. */
#include "common/parse.h"
#include "common/text.h"
#include "supervisor/config/loader/prop-file.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/derived-properties.h"
#include "zygotectl/rc/image.h"
#include "zygotectl/rc/root.h"

#define SDK_PROPERTY "ro.build.version.sdk"

/* One step of init's reading. */
typedef struct Source {
    const char *path;
    const char *fallbacks[2]; /* read if it is absent */
    const char *filter;
} Source;

#define DEFAULTS                             \
    {                                        \
        "/system/etc/prop.default", {        \
            "/prop.default", "/default.prop" \
        }                                    \
    }
#define FACTORY \
    { "/factory/factory.prop", .filter = "ro.*" }
#define PARTITION(name)                              \
    {                                                \
        name "/etc/build.prop", {                    \
            name "/default.prop", name "/build.prop" \
        }                                            \
    }

static const Source up_to_9[] = {
    DEFAULTS,
    {"/product/build.prop"},
    {"/odm/default.prop"},
    {"/vendor/default.prop"},
    {"/system/build.prop"},
    {"/odm/build.prop"},
    {"/vendor/build.prop"},
    FACTORY,
    {0},
};

static const Source up_to_11[] = {
    DEFAULTS,
    {"/system/build.prop"},
    {"/system_ext/build.prop"},
    {"/vendor/default.prop"},
    {"/vendor/build.prop"},
    PARTITION("/odm"),
    {"/product/build.prop"},
    {"/product_services/build.prop"},
    FACTORY,
    {0},
};

static const Source from_12[] = {
    {"/system/build.prop"},          PARTITION("/system_ext"),
    {"/system_dlkm/etc/build.prop"}, {"/vendor/default.prop"},
    {"/vendor/build.prop"},          {"/vendor_dlkm/etc/build.prop"},
    {"/odm_dlkm/etc/build.prop"},    PARTITION("/odm"),
    PARTITION("/product"),           {0},
};

static int locate(void *context, const char *name, char **ret, Error *error) {
    RcFiles *files = context;

    *ret = rc_root_resolve(files, rc_root_mend(files, name));
    if (!*ret)
        return error_errno(error, errno, "%s", name);
    return 0;
}

static void note_line(void *context, Location location, const char *why) {
    RcFiles *files = context;

    strv_addf(&files->notes, "%s:%u: note: %s",
              rc_root_name(files, rc_root_mend(files, location.file)), location.line, why);
}

static void ignore_line(void *context, Location location, const char *why) {
}

static PropReader reader_for(RcFiles *files, Properties *properties) {
    return (PropReader){
        .properties = properties,
        .known = &files->properties,
        .as_init = true,
        .first_ro_stays = files->sdk < SDK_ANDROID_10,
        .locate = locate,
        .passed_over = note_line,
        .context = files,
    };
}

/* 1 if the file is there. */
static int read_if_present(PropReader *reader, const char *path, const char *filter, Error *error) {
    int r = path ? prop_file_read(reader, path, filter, error) : -ENOENT;
    if (r == -ENOENT || r == -ENOTDIR)
        return 0;
    return r < 0 ? r : 1;
}

static int read_source(PropReader *reader, const Source *source, Error *error) {
    int r = read_if_present(reader, source->path, source->filter, error);
    if (r != 0)
        return r;
    r = read_if_present(reader, source->fallbacks[0], NULL, error);
    return r < 0 ? r : read_if_present(reader, source->fallbacks[1], NULL, error);
}

/* It decides the order of the files, so this one is read ahead. */
static int find_sdk(RcFiles *files, bool has_new_layout, Error *error) {
    AUTO_DONE(properties_done) Properties found = {0};
    PropReader reader = reader_for(files, &found);
    uint64_t sdk;

    reader.passed_over = ignore_line;
    int r = read_if_present(&reader, "/system/build.prop", SDK_PROPERTY, error);
    if (r < 0)
        return r;
    const char *text = text_or(properties_get(&files->properties, SDK_PROPERTY),
                               properties_get(&found, SDK_PROPERTY));
    if (text && parse_unsigned(text, SDK_NEWEST, &sdk) >= 0) {
        files->sdk = (unsigned)sdk;
        return 0;
    }
    files->sdk = has_new_layout ? SDK_NEWEST : SDK_ANDROID_10;
    rc_files_assume(files, NULL, "it is Android %s, since nothing gives " SDK_PROPERTY,
                    has_new_layout ? "12 or later" : "10");
    return 0;
}

static int add_files(RcFiles *files, Error *error) {
    AUTO_DONE(properties_done) Properties found = {0};
    PropReader reader = reader_for(files, &found);
    const Source *source = files->sdk < SDK_ANDROID_10 ? up_to_9 : up_to_11;
    int r = 0;

    for (source = files->sdk < SDK_ANDROID_12 ? source : from_12; r >= 0 && source->path; source++)
        r = read_source(&reader, source, error);
    VECTOR_FOREACH(const Property, property, &found.list)
        if (r >= 0 && !properties_get(&files->properties, property->name))
            r = properties_set(&files->properties, property->name, property->value, error);
    return r;
}

int rc_image_add_properties(RcFiles *files, bool has_new_layout, Error *error) {
    bool usb_is_given = properties_get(&files->properties, USB_PROPERTY);

    int r = rc_derive_boot_properties(&files->properties, error);
    if (r >= 0)
        r = find_sdk(files, has_new_layout, error);
    if (r >= 0)
        r = add_files(files, error);
    if (r >= 0)
        r = rc_derive_build_properties(files, error);
    return r < 0 || usb_is_given ? r : rc_derive_usb_property(files, error);
}
