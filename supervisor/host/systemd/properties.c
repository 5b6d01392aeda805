#include "supervisor/host/systemd/properties.h"

#include <stddef.h>

#include "common/strv.h"

static int read_number(sd_bus_message *message, const char *type, void *field) {
    return sd_bus_message_read_basic(message, type[0], field);
}

static int read_text(sd_bus_message *message, const char *type, void *field) {
    const char *text;

    int r = sd_bus_message_read(message, type, &text);
    return r < 0 ? r : text_replace(field, text[0] ? text : NULL);
}

static int read_texts(sd_bus_message *message, const char *type, void *field) {
    char ***texts = field;

    strv_free(TAKE(*texts));
    return sd_bus_message_read_strv(message, texts);
}

static int read_job(sd_bus_message *message, const char *type, void *field) {
    return sd_bus_message_read(message, type, field, NULL);
}

static int read_id(sd_bus_message *message, const char *type, void *field) {
    const void *bytes;
    size_t size;

    int r = sd_bus_message_read_array(message, 'y', &bytes, &size);
    if (r >= 0)
        memcpy(field, size == sizeof(sd_id128_t) ? bytes : &SD_ID128_NULL, sizeof(sd_id128_t));
    return r;
}

static int read_files(sd_bus_message *message, const char *type, void *field) {
    AUTO_DONE(strv_builder_done) StrvBuilder files = {0};
    char ***paths = field;
    const char *path;
    int is_optional;

    int r = sd_bus_message_enter_container(message, 'a', "(sb)");
    while (r >= 0 && (r = sd_bus_message_read(message, "(sb)", &path, &is_optional)) > 0)
        strv_addf(&files, "%s%s", is_optional ? "-" : "", path);
    if (r >= 0)
        r = sd_bus_message_exit_container(message);
    strv_free(TAKE(*paths));
    return r < 0 ? r : strv_finish(&files, paths);
}

#define AT(field) offsetof(UnitProperties, field)

static const struct {
    const char *name;
    const char *type;
    int (*read)(sd_bus_message *message, const char *type, void *field);
    size_t offset;
} fields[] = {
    {"Id", "s", read_text, AT(id)},
    {"LoadState", "s", read_text, AT(load_state)},
    {"ActiveState", "s", read_text, AT(active_state)},
    {"SubState", "s", read_text, AT(sub_state)},
    {"Result", "s", read_text, AT(result)},
    {"Job", "(uo)", read_job, AT(job)},
    {"InvocationID", "ay", read_id, AT(invocation)},
    {"NRestarts", "u", read_number, AT(n_restarts)},
    {"ConditionResult", "b", read_number, AT(condition_is_met)},
    {"MainPID", "u", read_number, AT(main_pid)},
    {"ExecMainCode", "i", read_number, AT(main_code)},
    {"ExecMainStatus", "i", read_number, AT(main_status)},
    {"After", "as", read_texts, AT(after)},
    {"User", "s", read_text, AT(user)},
    {"Group", "s", read_text, AT(group)},
    {"UID", "u", read_number, AT(uid)},
    {"GID", "u", read_number, AT(gid)},
    {"SupplementaryGroups", "as", read_texts, AT(groups)},
    {"WorkingDirectory", "s", read_text, AT(directory)},
    {"Environment", "as", read_texts, AT(environment)},
    {"EnvironmentFiles", "a(sb)", read_files, AT(environment_files)},
};

static int read_entry(UnitProperties *properties, sd_bus_message *message) {
    const char *name;

    int r = sd_bus_message_read(message, "s", &name);
    if (r < 0)
        return r;
    for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
        if (!text_equal(name, fields[i].name))
            continue;
        r = sd_bus_message_enter_container(message, 'v', fields[i].type);
        if (r >= 0)
            r = fields[i].read(message, fields[i].type, (char *)properties + fields[i].offset);
        return r < 0 ? r : sd_bus_message_exit_container(message);
    }
    return sd_bus_message_skip(message, "v");
}

int unit_properties_read(UnitProperties *properties, sd_bus_message *message) {
    int r = sd_bus_message_enter_container(message, 'a', "{sv}");

    while (r >= 0 && (r = sd_bus_message_enter_container(message, 'e', "sv")) > 0) {
        r = read_entry(properties, message);
        if (r >= 0)
            r = sd_bus_message_exit_container(message);
    }
    return r;
}

void unit_properties_done(UnitProperties *properties) {
    for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
        void *field = (char *)properties + fields[i].offset;
        if (fields[i].read == read_text)
            free(*(char **)field);
        else if (fields[i].type[0] == 'a' && fields[i].read != read_id)
            strv_free(*(char ***)field);
    }
    *properties = (UnitProperties){0};
}
