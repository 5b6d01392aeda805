#include "zygotectl/rc/derived-properties.h"

#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/image.h"

#define DIGEST_LENGTH 8

static int set_if_unset(Properties *properties, const char *name, const char *value, Error *error) {
    return !value || properties_get(properties, name)
               ? 0
               : properties_set(properties, name, value, error);
}

/* init copies the bootloader's ro.boot.X to ro.X. Whoever gives only the copy means both. */
int rc_derive_boot_properties(Properties *properties, Error *error) {
    static const struct {
        const char *original, *copy, *fallback;
    } pairs[] = {
        {"ro.boot.serialno", "ro.serialno"},
        {"ro.boot.mode", "ro.bootmode", "unknown"},
        {"ro.boot.baseband", "ro.baseband", "unknown"},
        {"ro.boot.bootloader", "ro.bootloader", "unknown"},
        {"ro.boot.hardware", "ro.hardware"},
        {"ro.boot.revision", "ro.revision", "0"},
    };
    int r = 0;

    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(pairs); i++) {
        r = set_if_unset(properties, pairs[i].original, properties_get(properties, pairs[i].copy),
                         error);
        if (r >= 0)
            r = set_if_unset(
                properties, pairs[i].copy,
                text_or(properties_get(properties, pairs[i].original), pairs[i].fallback), error);
    }
    return r;
}

static const char *get_joined(RcFiles *files, const char *start, const char *middle,
                              const char *end) {
    const char *value = properties_get(&files->properties,
                                       rc_format(&files->arena, "%s.%s.%s", start, middle, end));
    return text_is_empty(value) ? NULL : value;
}

/* ro.product.device and its like come from the first partition that has its own. */
static int derive_product(RcFiles *files, Error *error) {
    static char *const fields[] = {"brand", "device", "manufacturer", "model", "name", NULL};
    const char *order =
        text_or(properties_get(&files->properties, "ro.product.property_source_order"),
                "product,odm,vendor,system_ext,system");
    char *rest = must(arena_text(&files->arena, order));

    for (const char *partition; (partition = strsep(&rest, ","));)
        STRV_FOREACH(field, fields) {
            int r =
                set_if_unset(&files->properties, rc_format(&files->arena, "ro.product.%s", field),
                             get_joined(files, "ro.product", partition, field), error);
            if (r < 0)
                return r;
        }
    return 0;
}

static int set_abi_lists(RcFiles *files, const char *wide, const char *narrow, Error *error) {
    Properties *properties = &files->properties;
    const char *both =
        wide && narrow ? rc_format(&files->arena, "%s,%s", wide, narrow) : text_or(wide, narrow);

    int r = set_if_unset(properties, "ro.product.cpu.abilist", both, error);
    if (r >= 0)
        r = set_if_unset(properties, "ro.product.cpu.abilist64", wide, error);
    return r < 0 ? r : set_if_unset(properties, "ro.product.cpu.abilist32", narrow, error);
}

static int derive_abi_lists(RcFiles *files, Error *error) {
    static char *const partitions[] = {"product", "odm", "vendor", "system", NULL};

    if (properties_get(&files->properties, "ro.product.cpu.abilist"))
        return 0;
    STRV_FOREACH(partition, partitions) {
        const char *wide = get_joined(files, "ro", partition, "product.cpu.abilist64");
        const char *narrow = get_joined(files, "ro", partition, "product.cpu.abilist32");
        if (wide || narrow)
            return set_abi_lists(files, wide, narrow, error);
    }
    return 0;
}

static const char *get_or(const RcFiles *files, const char *name, const char *fallback) {
    const char *value = properties_get(&files->properties, name);
    return text_is_empty(value) ? fallback : value;
}

/* The id ends with the start of the digest that the bootloader has verified. */
static int derive_build_id(RcFiles *files, Error *error) {
    const char *id = get_or(files, "ro.build.legacy.id", NULL);
    const char *digest = get_or(files, "ro.boot.vbmeta.digest", "");

    if (id && strlen(digest) >= DIGEST_LENGTH)
        id = rc_format(&files->arena, "%s.%.*s", id, DIGEST_LENGTH, digest);
    return set_if_unset(&files->properties, "ro.build.id", id, error);
}

static int derive_fingerprint(RcFiles *files, Error *error) {
    const char *release = files->sdk < SDK_ANDROID_12 ? "ro.build.version.release"
                                                      : "ro.build.version.release_or_codename";
    const struct {
        const char *separator, *property;
    } parts[] = {
        {"", "ro.product.brand"}, {"/", "ro.product.name"}, {"/", "ro.product.device"},
        {":", release},           {"/", "ro.build.id"},     {"/", "ro.build.version.incremental"},
        {":", "ro.build.type"},   {"/", "ro.build.tags"},
    };
    const char *text = "";

    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        text = rc_format(&files->arena, "%s%s%s", text, parts[i].separator,
                         get_or(files, parts[i].property, "unknown"));
    return set_if_unset(&files->properties, "ro.build.fingerprint", text, error);
}

int rc_derive_build_properties(RcFiles *files, Error *error) {
    int r = derive_product(files, error);
    if (r >= 0 && files->sdk >= SDK_ANDROID_12)
        r = derive_build_id(files, error);
    if (r >= 0 && files->sdk >= SDK_ANDROID_10)
        r = derive_fingerprint(files, error);
    return r < 0 ? r : derive_abi_lists(files, error);
}

/* Boot's USB triggers depend on it. A debuggable build always offers adb. */
int rc_derive_usb_property(RcFiles *files, Error *error) {
    bool debuggable = text_equal(get_or(files, "ro.debuggable", NULL), "1");
    const char *value = get_or(files, USB_PROPERTY, NULL);

    if (files->sdk < SDK_ANDROID_8)
        return 0;
    if (!value || (files->sdk >= SDK_ANDROID_11 && text_equal(value, "none")))
        value = debuggable ? "adb" : "none";
    else if (debuggable && !strstr(value, "adb"))
        value = rc_format(&files->arena, "%s,adb", value);
    else
        return 0;
    return properties_set(&files->properties, USB_PROPERTY, value, error);
}
