#include "supervisor/host/state-file.h"

#include <jansson.h>

#include "common/fs.h"
#include "common/text.h"

#define FORMAT_VERSION 1
#define FILE_SIZE_MAX ((size_t)64 << 20)

static int read_properties(json_t *object, Properties *properties, Error *error) {
    const char *name;
    json_t *value;

    if (!json_is_object(object))
        return error_set(error, EBADMSG, "its properties are not an object");
    json_object_foreach(object, name, value) {
        if (!text_after(name, "persist.") || !json_is_string(value))
            return error_set(error, EBADMSG, "'%s' is not a persistent property", name);
        if (properties_set(properties, name, json_string_value(value), error) < 0)
            return -EBADMSG;
    }
    return 0;
}

static int parse(const char *text, size_t size, RescueState *ret_rescue, Properties *ret_properties,
                 Error *error) {
    json_error_t problem;
    json_t *saved;
    int version;
    int level;
    int reboots;

    AUTO(json_decref) json_t *root = json_loadb(text, size, 0, &problem);
    if (!root || json_unpack_ex(root, &problem, 0, "{s:i}", "version", &version) < 0)
        return error_set(error, EBADMSG, "%s", problem.text);
    if (version != FORMAT_VERSION)
        return error_set(error, EBADMSG, "its format is version %d, and this release reads %d",
                         version, FORMAT_VERSION);
    if (json_unpack_ex(root, &problem, 0, "{s:{s:i, s:i}, s:o}", "rescue", "level", &level,
                       "reboots", &reboots, "properties", &saved) < 0)
        return error_set(error, EBADMSG, "%s", problem.text);
    if (level < 0 || reboots < 0)
        return error_set(error, EBADMSG, "a count is negative");

    Properties properties = {0};
    int r = read_properties(saved, &properties, error);
    if (r < 0) {
        properties_done(&properties);
        return r;
    }
    *ret_rescue = (RescueState){(unsigned)level, (unsigned)reboots};
    *ret_properties = properties;
    return 0;
}

int state_file_read(const char *path, RescueState *ret_rescue, Properties *ret_properties,
                    Error *error) {
    auto_free char *text = NULL;
    size_t size;

    int r = file_read(AT_FDCWD, path, FILE_SIZE_MAX, &text, &size);
    if (r < 0)
        return error_set(error, r == -EFBIG ? -EBADMSG : r, "%s", strerror(-r));
    return parse(text, size, ret_rescue, ret_properties, error);
}

static char *format(RescueState rescue, const Properties *properties) {
    AUTO(json_decref) json_t *saved = json_object();

    VECTOR_FOREACH(Property, property, &properties->list)
        if (json_object_set_new(saved, property->name, json_string(property->value)) < 0)
            return NULL;
    AUTO(json_decref)
    json_t *root =
        json_pack("{s:i, s:{s:i, s:i}, s:O}", "version", FORMAT_VERSION, "rescue", "level",
                  (int)rescue.level, "reboots", (int)rescue.reboots, "properties", saved);
    auto_free char *text = json_dumps(root, JSON_INDENT(2));
    return text ? text_format("%s\n", text) : NULL;
}

int state_file_write(const char *path, RescueState rescue, const Properties *properties,
                     Error *error) {
    auto_free char *text = format(rescue, properties);
    if (!text)
        return error_oom(error);

    /* What could not be read back would lose everything, so the old file is better. */
    size_t size = strlen(text);
    int r = size > FILE_SIZE_MAX ? -EFBIG : file_replace(path, text, size, 0600);
    return r < 0 ? error_errno(error, r, "cannot write %s", path) : 0;
}
