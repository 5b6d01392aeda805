#include "zygotectl/bus-json.h"

#include <ctype.h>

#include "common/text.h"
#include "zygotectl/cli.h"

static char *snake_case(const char *name) {
    char *result = must(calloc(2, strlen(name) + 1));
    char *out = result;

    for (const char *at = name; *at != '\0'; at++) {
        if (isupper((unsigned char)*at) && at != name)
            *out++ = '_';
        *out++ = (char)tolower((unsigned char)*at);
    }
    return result;
}

static json_t *read_basic(sd_bus_message *message, char type) {
    union {
        const char *text;
        uint64_t large;
        uint32_t small;
    } value;

    if (sd_bus_message_read_basic(message, type, &value) <= 0)
        return NULL;
    switch (type) {
    case 's':
    case 'o':
        return cli_json_text(value.text);
    case 'b':
        return json_boolean(value.small);
    case 'u':
        return must(json_integer(value.small));
    case 't':
        return must(json_integer((json_int_t)value.large));
    default:
        return json_null();
    }
}

static json_t *read_array(sd_bus_message *message) {
    AUTO(json_decref) json_t *array = must(json_array());

    while (sd_bus_message_at_end(message, false) == 0)
        if (json_array_append_new(array, bus_read_json(message)) < 0)
            return NULL;
    return TAKE(array);
}

static json_t *read_object(sd_bus_message *message, bool renames) {
    AUTO(json_decref) json_t *object = must(json_object());

    while (sd_bus_message_at_end(message, false) == 0) {
        AUTO(json_decref) json_t *entry = bus_read_json(message);
        const char *key = json_string_value(json_array_get(entry, 0));
        if (!key)
            return NULL;
        auto_free char *name = renames ? snake_case(key) : must(strdup(key));
        must_succeed(json_object_set(object, name, json_array_get(entry, 1)));
    }
    return TAKE(object);
}

json_t *bus_read_json(sd_bus_message *message) {
    const char *contents;
    char type;

    int r = sd_bus_message_peek_type(message, &type, &contents);
    if (r <= 0)
        return r == 0 ? json_null() : NULL;
    if (!contents)
        return read_basic(message, type);

    bool is_object = type == 'a' && contents[0] == '{';
    bool renames = text_equal(contents, "{sv}");
    if (sd_bus_message_enter_container(message, type, contents) <= 0)
        return NULL;
    AUTO(json_decref) json_t *value = NULL;
    if (type == 'v')
        value = bus_read_json(message);
    else
        value = is_object ? read_object(message, renames) : read_array(message);
    return sd_bus_message_exit_container(message) < 0 ? NULL : TAKE(value);
}
