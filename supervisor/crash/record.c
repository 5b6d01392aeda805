#include "supervisor/crash/record.h"

#include "common/text.h"

#define CUT_MARK " [cut]"
#define FULL_MARK "[no room for more]"
/* All that JSON has left to escape in escaped text. */
#define DOUBLED "\"\\\t"
#define LINE_SIZE_MAX 8192
/* Quotes, comma, newline and indent. */
#define ITEM_OVERHEAD 8
#define MEMBER_OVERHEAD 64

typedef enum FieldType {
    FIELD_NUMBER,
    FIELD_FLAG,
    FIELD_TEXT,
    FIELD_LINES,
    FIELD_MEMBERS,
} FieldType;

typedef enum FieldUse {
    USE_DETAIL,
    USE_SUMMARY,
    USE_REQUIRED, /* and in the summary */
} FieldUse;

typedef struct Field {
    const char *key;
    FieldType type;
    FieldUse use;
    size_t room; /* in the file, for text and lists; together they stay below CRASH_SIZE_MAX */
} Field;

static const Field fields[] = {
    {"version", FIELD_NUMBER},
    {"id", FIELD_NUMBER, USE_REQUIRED},
    {"name", FIELD_TEXT, USE_REQUIRED, 1100},
    {"time", FIELD_NUMBER, USE_REQUIRED},
    {"reason", FIELD_TEXT, USE_REQUIRED, 1100},
    {"kind", FIELD_TEXT, USE_REQUIRED, 32},
    {"role", FIELD_TEXT, USE_REQUIRED, 32},
    {"boot_id", FIELD_TEXT, USE_SUMMARY, 64},
    {"uptime", FIELD_NUMBER},
    {"pid", FIELD_NUMBER, USE_SUMMARY},
    {"uid", FIELD_NUMBER},
    {"abi", FIELD_NUMBER, USE_SUMMARY},
    {"zygote", FIELD_TEXT, USE_SUMMARY, 256},
    {"owner", FIELD_TEXT, USE_DETAIL, 256},
    {"ran_for", FIELD_NUMBER},
    {"status", FIELD_NUMBER, USE_SUMMARY},
    {"signal", FIELD_TEXT, USE_SUMMARY, 32},
    {"signal_code", FIELD_TEXT, USE_DETAIL, 64},
    {"fault_address", FIELD_TEXT, USE_DETAIL, 32},
    {"core_dumped", FIELD_FLAG, USE_SUMMARY},
    {"escalation", FIELD_TEXT, USE_SUMMARY, 32},
    {"escalation_reason", FIELD_TEXT, USE_DETAIL, 1100},
    {"loop", FIELD_NUMBER, USE_SUMMARY},
    {"first", FIELD_NUMBER, USE_SUMMARY},
    {"repeat", FIELD_NUMBER},
    {"unrecorded", FIELD_NUMBER, USE_SUMMARY},
    {"cascade", FIELD_MEMBERS, USE_DETAIL, 8 << 10},
    {"cascade_size", FIELD_NUMBER},
    {"cascade_restarts", FIELD_FLAG},
    {"notes", FIELD_LINES, USE_DETAIL, 2 << 10},
    {"last_lines", FIELD_LINES, USE_DETAIL, 16 << 10},
    {"backtrace", FIELD_LINES, USE_DETAIL, 32 << 10},
};

static size_t room_for(const char *key) {
    for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
        if (text_equal(fields[i].key, key))
            return fields[i].room;
    return 0;
}

static bool is_safe_text(const json_t *value) {
    const char *text = json_string_value(value);
    auto_free char *escaped = text ? text_escape(text) : NULL;

    return text && text_equal(text, escaped);
}

static bool is_member(const json_t *value) {
    return json_object_size(value) == 2 && is_safe_text(json_object_get(value, "service")) &&
           is_safe_text(json_object_get(value, "because_of"));
}

static bool is_list_of(const json_t *value, bool (*is_item)(const json_t *)) {
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!is_item(json_array_get(value, i)))
            return false;
    return json_is_array(value);
}

/* What it should be, or NULL if it is that. */
static const char *find_fault(const json_t *value, FieldType type) {
    switch (type) {
    case FIELD_NUMBER:
        return json_is_integer(value) && json_integer_value(value) >= 0 ? NULL : "a whole number";
    case FIELD_FLAG:
        return json_is_boolean(value) ? NULL : "true or false";
    case FIELD_TEXT:
        return is_safe_text(value) ? NULL : "a line of plain text";
    case FIELD_LINES:
        return is_list_of(value, is_safe_text) ? NULL : "a list of lines of plain text";
    default:
        return is_list_of(value, is_member) ? NULL : "a list of services";
    }
}

int crash_parse(const char *text, size_t size, json_t **ret, Error *error) {
    AUTO(json_decref) json_t *record = json_object();
    json_error_t problem;

    AUTO(json_decref) json_t *read = json_loadb(text, size, JSON_REJECT_DUPLICATES, &problem);
    if (!read)
        return error_set(error, EBADMSG, "line %d: %s", problem.line, problem.text);
    if (!json_is_integer(json_object_get(read, "version")))
        return error_set(error, EBADMSG, "its version is missing, or not a whole number");
    if (crash_number(read, "version") != CRASH_FORMAT_VERSION)
        return error_set(error, EBADMSG, "its format is version %jd, and this release reads %d",
                         (intmax_t)crash_number(read, "version"), CRASH_FORMAT_VERSION);

    for (const Field *field = fields; field < fields + ARRAY_SIZE(fields); field++) {
        json_t *value = json_object_get(read, field->key);
        if (!value && field->use != USE_REQUIRED)
            continue;
        const char *wanted = find_fault(value, field->type);
        if (wanted)
            return error_set(error, EBADMSG, "its %s is not %s", field->key, wanted);
        if (json_object_set(record, field->key, value) < 0)
            return error_oom(error);
    }
    *ret = TAKE(record);
    return 0;
}

char *crash_format(const json_t *record) {
    auto_free char *text = json_dumps(record, JSON_INDENT(1));
    return text ? text_format("%s\n", text) : NULL;
}

json_t *crash_summary(const json_t *record) {
    AUTO(json_decref) json_t *summary = json_object();

    for (const Field *field = fields; field < fields + ARRAY_SIZE(fields); field++) {
        json_t *value = json_object_get(record, field->key);
        if (value && field->use != USE_DETAIL && json_object_set(summary, field->key, value) < 0)
            return NULL;
    }
    return TAKE(summary);
}

const char *crash_text(const json_t *record, const char *key) {
    return text_or(json_string_value(json_object_get(record, key)), "");
}

uint64_t crash_number(const json_t *record, const char *key) {
    return (uint64_t)json_integer_value(json_object_get(record, key));
}

static size_t size_in_file(char byte) {
    return strchr(DOUBLED, byte) ? 2 : 1;
}

static size_t text_size(const char *text) {
    size_t size = strlen(text);

    for (; (text = strpbrk(text, DOUBLED)); text++)
        size++;
    return size;
}

static json_t *fitted_text(const char *text, size_t room) {
    auto_free char *escaped = text_escape(text);
    size_t end = 0;

    if (!escaped || text_size(escaped) <= room)
        return json_string(escaped);
    for (size_t size = strlen(CUT_MARK); size + size_in_file(escaped[end]) <= room; end++)
        size += size_in_file(escaped[end]);
    while (end > 0 && (escaped[end] & 0xc0) == 0x80)
        end--;
    return json_sprintf("%.*s" CUT_MARK, (int)end, escaped);
}

void crash_set_text(json_t *record, const char *key, const char *text) {
    if (text)
        (void)json_object_set_new(record, key, fitted_text(text, room_for(key)));
}

void crash_set_number(json_t *record, const char *key, uint64_t number) {
    (void)json_object_set_new(record, key, json_integer((json_int_t)MIN(number, INT64_MAX)));
}

void crash_set_flag(json_t *record, const char *key, bool flag) {
    (void)json_object_set_new(record, key, json_boolean(flag));
}

static json_t *list_at(json_t *record, const char *key) {
    if (!json_object_get(record, key))
        (void)json_object_set_new(record, key, json_array());
    return json_object_get(record, key);
}

static size_t list_size(const json_t *list) {
    size_t size = 0;

    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        size += json_is_string(item) ? ITEM_OVERHEAD + text_size(json_string_value(item))
                                     : MEMBER_OVERHEAD + text_size(crash_text(item, "service")) +
                                           text_size(crash_text(item, "because_of"));
    }
    return size;
}

void crash_add_line(json_t *record, const char *key, const char *line) {
    json_t *list = list_at(record, key);
    size_t count = json_array_size(list);
    size_t room = room_for(key);
    bool keeps_end = text_equal(key, "last_lines");

    if (!keeps_end && text_equal(json_string_value(json_array_get(list, count - 1)), FULL_MARK))
        return;
    (void)json_array_append_new(list, fitted_text(line, MIN(room / 2, LINE_SIZE_MAX)));
    while (keeps_end && list_size(list) > room)
        (void)json_array_remove(list, 0);
    if (list_size(list) > room)
        (void)json_array_set_new(list, count, json_string(FULL_MARK));
}

void crash_add_member(json_t *record, const char *service, const char *because_of) {
    json_t *list = list_at(record, "cascade");
    size_t count = json_array_size(list);
    size_t name_room = room_for("zygote");
    bool is_full = crash_number(record, "cascade_size") > count;

    crash_set_number(record, "cascade_size", crash_number(record, "cascade_size") + 1);
    if (is_full)
        return;
    (void)json_array_append_new(list,
                                json_pack("{s:o, s:o}", "service", fitted_text(service, name_room),
                                          "because_of", fitted_text(because_of, name_room)));
    if (list_size(list) > room_for("cascade"))
        (void)json_array_remove(list, count);
}
