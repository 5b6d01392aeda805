/* A Launch on its way to a zygote. A field that is there but unreadable is an error, never a
 * default: the default uid is root's. */
#include "common/launch/launch.h"

#include <inttypes.h>
#include <limits.h>
#include <stddef.h>

#include "common/launch/accounts.h"
#include "common/launch/profile-names.h"
#include "common/parse.h"
#include "common/strv.h"
#include "common/text.h"

static const struct {
    const char *key;
    size_t offset;
} optional_fields[] = {
    {"nice", offsetof(Attributes, nice)},
    {"scheduling-policy", offsetof(Attributes, scheduling_policy)},
    {"io-priority", offsetof(Attributes, io_priority)},
    {"oom-score-adjust", offsetof(Attributes, oom_score_adjust)},
    {"umask", offsetof(Attributes, umask)},
};

typedef struct Key {
    char text[32];
} Key;

static Key limit_key(const char *kind, int resource) {
    Key key;
    snprintf(key.text, sizeof(key.text), "%s-%s", kind, resource_name(resource));
    return key;
}

static Key fd_key(size_t number) {
    Key key;
    snprintf(key.text, sizeof(key.text), "fd-%zu", number);
    return key;
}

static void add_number(Message *message, const char *key, uint64_t value) {
    message_add(message, key, "%" PRIu64, value);
}

static void add_text(Message *message, const char *key, const char *text) {
    if (text)
        message_add(message, key, "%s", text);
}

static void add_attributes(Message *message, const Attributes *attributes) {
    add_number(message, "set-capabilities", attributes->set_capabilities);
    add_number(message, "capabilities", attributes->capabilities);
    add_number(message, "effective-capabilities", attributes->effective_capabilities);
    add_number(message, "no-new-privileges", attributes->no_new_privileges);
    add_number(message, "scheduling-priority", (unsigned)attributes->scheduling_priority);
    for (int resource = 0; resource < RLIM_NLIMITS; resource++) {
        if (!attributes->limits[resource].set)
            continue;
        add_number(message, limit_key("soft", resource).text, attributes->limits[resource].soft);
        add_number(message, limit_key("hard", resource).text, attributes->limits[resource].hard);
    }
    for (size_t i = 0; i < ARRAY_SIZE(optional_fields); i++) {
        const OptionalInt *field = (const void *)((char *)attributes + optional_fields[i].offset);
        if (field->set)
            message_add(message, optional_fields[i].key, "%d", field->value);
    }
}

static void add_profile(Message *message, const Profile *profile) {
    add_number(message, "uid", profile->uid);
    add_number(message, "gid", profile->gid);
    add_number(message, "set-groups", profile->set_groups);
    for (size_t i = 0; i < profile->n_groups; i++)
        add_number(message, "group", profile->groups[i]);
    add_attributes(message, &profile->attributes);
    add_text(message, "seccomp", profile->seccomp);
    add_text(message, "selinux-label", profile->selinux_label);
}

void launch_to_message(const Launch *launch, Message *message) {
    message_add_strv(message, "argument", launch->argv);
    message_add_strv(message, "environment", launch->environment);
    message_add_strv(message, "pid-variable", launch->pid_variables);
    message_add_strv(message, "pid-file", launch->pid_files);
    add_text(message, "directory", launch->directory);
    add_number(message, "mark", launch->mark);
    add_number(message, "keep-session", launch->keep_session);
    if (launch->cgroup_fd >= 0)
        message_add_fd(message, "cgroup", launch->cgroup_fd);
    add_number(message, "fd-count", launch->n_fds);
    for (size_t n = 0; n < launch->n_fds; n++)
        if (launch->fds[n] >= 0)
            message_add_fd(message, fd_key(n).text, launch->fds[n]);
    add_profile(message, &launch->profile);
}

/* Reading goes on after a failure; the last one is reported. */
typedef struct Reader {
    Message *message;
    Error *error;
    int result;
} Reader;

static void refuse(Reader *reader, const char *key) {
    reader->result = error_set(reader->error, EBADMSG, "the launch has no valid '%s'", key);
}

static uint64_t read_number(Reader *reader, const char *key, uint64_t max) {
    uint64_t value = 0;
    if (parse_unsigned(text_or(message_get(reader->message, key), ""), max, &value) < 0)
        refuse(reader, key);
    return value;
}

static bool read_flag(Reader *reader, const char *key) {
    return read_number(reader, key, 1) == 1;
}

static char *read_text(Reader *reader, const char *key) {
    char *text = NULL;
    if (text_replace(&text, message_get(reader->message, key)) < 0)
        reader->result = error_oom(reader->error);
    return text;
}

static char **read_strv(Reader *reader, const char *key) {
    char **strv = NULL;
    if (message_get_strv(reader->message, key, &strv) < 0)
        reader->result = error_oom(reader->error);
    return strv;
}

/* -1 if none was sent, or if the receiver has taken it for itself. */
static int read_fd(Reader *reader, const char *key) {
    if (!message_get(reader->message, key))
        return -1;
    if (read_number(reader, key, MESSAGE_FDS_MAX) >= reader->message->n_fds)
        reader->result = error_errno(reader->error, EMFILE, "cannot receive the descriptors");

    int fd = message_take_fd(reader->message, key);
    return fd < 0 ? -1 : fd;
}

static OptionalInt read_optional(Reader *reader, const char *key) {
    const char *text = message_get(reader->message, key);
    int64_t value = 0;

    if (text && parse_signed(text, INT_MIN, INT_MAX, &value) < 0)
        refuse(reader, key);
    return (OptionalInt){text != NULL, (int)value};
}

static void read_attributes(Reader *reader, Attributes *attributes) {
    attributes->set_capabilities = read_flag(reader, "set-capabilities");
    attributes->capabilities = read_number(reader, "capabilities", UINT64_MAX);
    attributes->effective_capabilities = read_number(reader, "effective-capabilities", UINT64_MAX);
    attributes->no_new_privileges = read_flag(reader, "no-new-privileges");
    attributes->scheduling_priority = (int)read_number(reader, "scheduling-priority", INT_MAX);
    for (int resource = 0; resource < RLIM_NLIMITS; resource++)
        if (message_get(reader->message, limit_key("soft", resource).text))
            attributes->limits[resource] = (ResourceLimit){
                .set = true,
                .soft = read_number(reader, limit_key("soft", resource).text, UINT64_MAX),
                .hard = read_number(reader, limit_key("hard", resource).text, UINT64_MAX),
            };
    for (size_t i = 0; i < ARRAY_SIZE(optional_fields); i++) {
        OptionalInt *field = (void *)((char *)attributes + optional_fields[i].offset);
        *field = read_optional(reader, optional_fields[i].key);
    }
}

static void read_groups(Reader *reader, Profile *profile) {
    auto_strv char **numbers = read_strv(reader, "group");
    gid_t *groups = calloc(strv_length(numbers) + 1, sizeof(gid_t));
    if (!groups) {
        reader->result = error_oom(reader->error);
        return;
    }

    STRV_FOREACH(number, numbers)
        if (parse_id(number, &groups[profile->n_groups++]) < 0)
            refuse(reader, "group");
    profile->groups = groups;
    profile->set_groups = read_flag(reader, "set-groups");
}

static void read_profile(Reader *reader, Profile *profile) {
    profile->uid = (uid_t)read_number(reader, "uid", UINT32_MAX);
    profile->gid = (gid_t)read_number(reader, "gid", UINT32_MAX);
    read_groups(reader, profile);
    read_attributes(reader, &profile->attributes);
    profile->seccomp = read_text(reader, "seccomp");
    profile->selinux_label = read_text(reader, "selinux-label");
}

int launch_from_message(Message *message, Launch **ret, Error *error) {
    Reader reader = {message, error, 0};

    AUTO(launch_free) Launch *launch = calloc(1, sizeof(Launch));
    if (!launch)
        return error_oom(error);

    launch->argv = read_strv(&reader, "argument");
    launch->environment = read_strv(&reader, "environment");
    launch->pid_variables = read_strv(&reader, "pid-variable");
    launch->pid_files = read_strv(&reader, "pid-file");
    launch->directory = read_text(&reader, "directory");
    launch->mark = read_number(&reader, "mark", UINT64_MAX);
    launch->keep_session = read_flag(&reader, "keep-session");
    launch->cgroup_fd = read_fd(&reader, "cgroup");
    launch->n_fds = (size_t)read_number(&reader, "fd-count", LAUNCH_FDS_MAX);
    for (size_t n = 0; n < launch->n_fds; n++)
        launch->fds[n] = read_fd(&reader, fd_key(n).text);
    read_profile(&reader, &launch->profile);

    if (reader.result < 0)
        return reader.result;
    if (strv_length(launch->argv) == 0 || launch->n_fds < 3)
        return error_set(error, EBADMSG, "the launch lacks a command or its standard descriptors");
    *ret = TAKE(launch);
    return 0;
}

void launch_free(Launch *launch) {
    if (!launch)
        return;
    strv_free(launch->argv);
    strv_free(launch->environment);
    strv_free(launch->pid_variables);
    strv_free(launch->pid_files);
    free((void *)launch->directory);
    close_fd(&launch->cgroup_fd);
    for (size_t n = 0; n < launch->n_fds; n++)
        close_fd(&launch->fds[n]);
    free((void *)launch->profile.groups);
    free((void *)launch->profile.seccomp);
    free((void *)launch->profile.selinux_label);
    free(launch);
}
