#include <ctype.h>

#include "common/strv.h"
#include "common/text.h"
#include "supervisor/bus/internal.h"

int append_text(sd_bus_message *message, const char *text) {
    auto_free char *escaped = text_escape(text_or(text, ""));
    return escaped ? sd_bus_message_append(message, "s", escaped) : -ENOMEM;
}

int append_texts(sd_bus_message *message, char *const *texts) {
    int r = 0;

    STRV_FOREACH(text, texts)
        if (r >= 0)
            r = append_text(message, text);
    return r;
}

int append_properties(sd_bus_message *message, const Properties *properties) {
    int r = 0;

    VECTOR_FOREACH(Property, property, &properties->list)
        if (r >= 0)
            r = sd_bus_message_append(message, "{ss}", property->name, property->value);
    return r;
}

static int append_member(sd_bus_message *message, const Record *record, size_t index) {
    return sd_bus_message_append(message, "a{sv}", 4, "Service", "s", record->members[index],
                                 "BecauseOf", "s", record->because_of[index], "Chain", "s",
                                 record->chains[index], "Restarts", "b", record->restarts);
}

/* Opens an entry of an a{sv} whose value is an array. The type is the array's, such as "as". */
static int open_array_entry(sd_bus_message *message, const char *key, const char *type) {
    int r = sd_bus_message_open_container(message, 'e', "sv");
    if (r >= 0)
        r = sd_bus_message_append(message, "s", key);
    if (r >= 0)
        r = sd_bus_message_open_container(message, 'v', type);
    return r < 0 ? r : sd_bus_message_open_container(message, 'a', type + 1);
}

static int close_array_entry(sd_bus_message *message) {
    int r = 0;
    for (int open = 3; r >= 0 && open > 0; open--)
        r = sd_bus_message_close_container(message);
    return r;
}

int append_texts_entry(sd_bus_message *message, const char *key, char *const *texts) {
    int r = open_array_entry(message, key, "as");
    if (r >= 0)
        r = append_texts(message, texts);
    return r < 0 ? r : close_array_entry(message);
}

static int append_members(sd_bus_message *message, const Record *record) {
    int r = open_array_entry(message, "Members", "aa{sv}");
    for (size_t i = 0; r >= 0 && record->members[i]; i++)
        r = append_member(message, record, i);
    return r < 0 ? r : close_array_entry(message);
}

int append_record(sd_bus_message *message, const Record *record) {
    const char *const texts[][2] = {
        {"Kind", record->kind},     {"Service", record->service}, {"State", record->state},
        {"Action", record->action}, {"Text", record->text},       {"App", record->app},
    };

    int r = sd_bus_message_open_container(message, 'a', "{sv}");
    if (r >= 0)
        r = sd_bus_message_append(message, "{sv}{sv}{sv}", "Sequence", "t", record->sequence,
                                  "Usec", "t", record->usec, "Realtime", "t", record->wall_clock);
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(texts); i++)
        if (texts[i][1])
            r = sd_bus_message_append(message, "{sv}", texts[i][0], "s", texts[i][1]);
    if (r >= 0 && record->pid > 0)
        r = sd_bus_message_append(message, "{sv}", "Pid", "u", record->pid);
    if (r >= 0 && record->crash > 0)
        r = sd_bus_message_append(message, "{sv}", "Crash", "t", record->crash);
    if (r >= 0 && record->rank == RANK_ROUTINE)
        r = sd_bus_message_append(message, "{sv}", "Routine", "b", true);
    if (r >= 0 && record->members && record->because_of && record->chains)
        r = append_members(message, record);
    return r < 0 ? r : sd_bus_message_close_container(message);
}

static int append_item(sd_bus_message *message, json_t *item) {
    if (json_is_string(item))
        return sd_bus_message_append(message, "s", json_string_value(item));
    int r = sd_bus_message_open_container(message, 'a', "{sv}");
    if (r >= 0)
        r = append_fields(message, item);
    return r < 0 ? r : sd_bus_message_close_container(message);
}

static int append_field(sd_bus_message *message, const char *key, json_t *value) {
    if (json_is_string(value))
        return sd_bus_message_append(message, "{sv}", key, "s", json_string_value(value));
    if (json_is_boolean(value))
        return sd_bus_message_append(message, "{sv}", key, "b", json_is_true(value));
    if (json_is_integer(value))
        return sd_bus_message_append(message, "{sv}", key, "t",
                                     (uint64_t)json_integer_value(value));

    int r = open_array_entry(message, key, text_equal(key, "Cascade") ? "aa{sv}" : "as");
    for (size_t i = 0; r >= 0 && i < json_array_size(value); i++)
        r = append_item(message, json_array_get(value, i));
    return r < 0 ? r : close_array_entry(message);
}

static char *camel_case(const char *name) {
    char *result = calloc(1, strlen(name) + 1);
    char *out = result;

    for (const char *at = name; result && *at != '\0'; at++)
        if (*at != '_')
            *out++ = (char)(at == name || at[-1] == '_' ? toupper(*at) : *at);
    return result;
}

int append_fields(sd_bus_message *message, json_t *object) {
    const char *name;
    json_t *value;

    json_object_foreach(object, name, value) {
        auto_free char *key = camel_case(name);
        int r = key ? append_field(message, key, value) : -ENOMEM;
        if (r < 0)
            return r;
    }
    return 0;
}

int reply_with_array(sd_bus_message *call, const char *item_type, ArrayFiller *fill,
                     const void *argument) {
    AUTO(sd_bus_message_unref) sd_bus_message *reply = NULL;

    int r = sd_bus_message_new_method_return(call, &reply);
    if (r >= 0)
        r = sd_bus_message_open_container(reply, 'a', item_type);
    if (r >= 0)
        r = fill(reply, argument);
    if (r >= 0)
        r = sd_bus_message_close_container(reply);
    return r < 0 ? r : sd_bus_send(NULL, reply, NULL);
}

int error_to_bus(int code, const Error *cause, sd_bus_error *error) {
    static const struct {
        int code;
        const char *name;
    } names[] = {
        {-EINVAL, SD_BUS_ERROR_INVALID_ARGS},
        {-ENOENT, BUS_ERROR_NO_SUCH_SERVICE},
        {-EROFS, BUS_ERROR_READ_ONLY},
        {-ESHUTDOWN, BUS_ERROR_SHUTTING_DOWN},
        {-EBADMSG, BUS_ERROR_BAD_CONFIGURATION},
        {-ECANCELED, BUS_ERROR_START_FAILED},
        {-EIO, BUS_ERROR_NOT_SAVED},
        {-ENOSPC, SD_BUS_ERROR_LIMITS_EXCEEDED},
    };
    auto_free char *text = text_escape(cause->text);
    const char *name = SD_BUS_ERROR_FAILED;

    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        if (names[i].code == code)
            name = names[i].name;
    return sd_bus_error_set(error, name, text);
}
