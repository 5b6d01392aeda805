#include "supervisor/host/state/state-file.h"

#include <jansson.h>
#include <limits.h>

#include "common/fs.h"
#include "common/text-file.h"
#include "common/text.h"

#define FORMAT_VERSION 1
#define FILE_SIZE_MAX ((size_t)64 << 20)

static int read_properties(json_t *object, Properties *properties, Error *error) {
    const char *name;
    json_t *value;

    if (!json_is_object(object))
        return error_set(error, EBADMSG, "its properties are not an object");
    json_object_foreach(object, name, value) {
        if (!text_after(name, "persist."))
            return error_set(error, EBADMSG, "'%s' is not a persistent property", name);
        if (!json_is_string(value))
            return error_set(error, EBADMSG, "the value of %s is not a string", name);
        if (properties_set(properties, name, json_string_value(value), error) < 0)
            return -EBADMSG;
    }
    return 0;
}

static int read_count(const json_t *rescue, const char *key, unsigned *ret, Error *error) {
    const json_t *count = json_object_get(rescue, key);
    json_int_t value = json_integer_value(count);

    if (!json_is_integer(count) || value < 0 || value > INT_MAX)
        return error_set(error, EBADMSG, "rescue.%s is not a whole number from 0 to %d", key,
                         INT_MAX);
    *ret = (unsigned)value;
    return 0;
}

static int parse(const char *text, size_t size, RescueState *ret_rescue, Properties *ret_properties,
                 Error *error) {
    json_error_t problem;
    json_int_t version;

    AUTO(json_decref) json_t *root = json_loadb(text, size, JSON_REJECT_DUPLICATES, &problem);
    if (!root)
        return error_set(error, EBADMSG, "line %d: %s", problem.line, problem.text);
    if (json_unpack(root, "{s:I}", "version", &version) < 0)
        return error_set(error, EBADMSG, "its version is missing, or not a whole number");
    if (version != FORMAT_VERSION)
        return error_set(error, EBADMSG,
                         "its format is version %" JSON_INTEGER_FORMAT
                         ", and this release reads %d",
                         version, FORMAT_VERSION);

    const json_t *counts = json_object_get(root, "rescue");
    Properties properties = {0};
    RescueState rescue;
    int r = read_count(counts, "level", &rescue.level, error);
    if (r >= 0)
        r = read_count(counts, "reboots", &rescue.reboots, error);
    if (r >= 0)
        r = read_properties(json_object_get(root, "properties"), &properties, error);
    if (r < 0) {
        properties_done(&properties);
        return r;
    }
    *ret_rescue = rescue;
    *ret_properties = properties;
    return 0;
}

int state_file_read(const char *path, RescueState *ret_rescue, Properties *ret_properties,
                    Error *error) {
    AUTO_DONE(text_file_done) TextFile file = {0};

    /* A person may have edited it, or written it for an image. */
    int r = text_file_read(path, FILE_SIZE_MAX, &file, error);
    return r < 0 ? r : parse(file.text, file.size, ret_rescue, ret_properties, error);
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
