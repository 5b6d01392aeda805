#include "common/launch/profile-names.h"

#include <ctype.h>
#include <sched.h>
#include <strings.h>
#include <sys/capability.h>

#include "common/launch/profile.h"
#include "common/parse.h"
#include "common/text.h"

#define CAPABILITY_BITS 64

static const char *const resource_names[RLIM_NLIMITS] = {
    [RLIMIT_AS] = "as",
    [RLIMIT_CORE] = "core",
    [RLIMIT_CPU] = "cpu",
    [RLIMIT_DATA] = "data",
    [RLIMIT_FSIZE] = "fsize",
    [RLIMIT_LOCKS] = "locks",
    [RLIMIT_MEMLOCK] = "memlock",
    [RLIMIT_MSGQUEUE] = "msgqueue",
    [RLIMIT_NICE] = "nice",
    [RLIMIT_NOFILE] = "nofile",
    [RLIMIT_NPROC] = "nproc",
    [RLIMIT_RSS] = "rss",
    [RLIMIT_RTPRIO] = "rtprio",
    [RLIMIT_RTTIME] = "rttime",
    [RLIMIT_SIGPENDING] = "sigpending",
    [RLIMIT_STACK] = "stack",
};

static const char *skip_prefix(const char *text, const char *prefix) {
    size_t length = strlen(prefix);
    return strncasecmp(text, prefix, length) == 0 ? text + length : text;
}

static int find_name(const char *text, const char *const *names, size_t n_names, int *ret) {
    for (size_t i = 0; i < n_names; i++)
        if (names[i] && strcasecmp(text, names[i]) == 0) {
            *ret = (int)i;
            return 0;
        }
    return -EINVAL;
}

int parse_capability(const char *text, unsigned *ret) {
    uint64_t number;
    cap_value_t value;
    char name[48];

    if (parse_unsigned(text, CAPABILITY_BITS - 1, &number) == 0) {
        *ret = (unsigned)number;
        return 0;
    }

    /* libcap would stop at the first character that cannot be in a name, and accept the rest. */
    text = skip_prefix(text, "cap_");
    for (const char *at = text; *at != '\0'; at++)
        if (!isalpha((unsigned char)*at) && *at != '_')
            return -EINVAL;
    snprintf(name, sizeof(name), "cap_%s", text);
    if (cap_from_name(name, &value) < 0)
        return -EINVAL;
    *ret = (unsigned)value;
    return 0;
}

CapabilityText capabilities_format(uint64_t mask) {
    CapabilityText result = {""};

    for (int bit = 0; bit < CAPABILITY_BITS; bit++) {
        if (!(mask >> bit & 1))
            continue;
        char *name = cap_to_name(bit);
        size_t used = strlen(result.text);
        snprintf(result.text + used, sizeof(result.text) - used, "%s%s", used > 0 ? ", " : "",
                 text_or(name, "?"));
        cap_free(name);
    }
    for (char *at = result.text; *at != '\0'; at++)
        *at = (char)toupper((unsigned char)*at);
    return result;
}

int parse_resource(const char *text, int *ret) {
    uint64_t number;

    if (parse_unsigned(text, RLIM_NLIMITS - 1, &number) == 0) {
        *ret = (int)number;
        return 0;
    }
    return find_name(skip_prefix(skip_prefix(text, "RLIMIT_"), "RLIM_"), resource_names,
                     RLIM_NLIMITS, ret);
}

const char *resource_name(int resource) {
    return resource_names[resource];
}

int parse_limit(const char *text, uint64_t *ret) {
    if (strcasecmp(text, "unlimited") == 0 || strcasecmp(text, "infinity") == 0 ||
        text_equal(text, "-1")) {
        *ret = LIMIT_INFINITY;
        return 0;
    }
    return parse_size(text, ret);
}

int parse_io_class(const char *text, int *ret) {
    static const char *const androids[] = {NULL, "rt", "be", "idle"};
    static const char *const systemds[] = {NULL, "realtime", "best-effort"};

    if (find_name(text, androids, ARRAY_SIZE(androids), ret) == 0)
        return 0;
    return find_name(text, systemds, ARRAY_SIZE(systemds), ret);
}

int parse_scheduling_policy(const char *text, int *ret) {
    static const char *const names[] = {
        [SCHED_OTHER] = "other", [SCHED_FIFO] = "fifo", [SCHED_RR] = "rr",
        [SCHED_BATCH] = "batch", [SCHED_IDLE] = "idle",
    };
    return find_name(skip_prefix(text, "SCHED_"), names, ARRAY_SIZE(names), ret);
}

const char *storage_mode_find(const char *name) {
    static const char *const modes[] = {"default", "read",      "write",        "full",
                                        "legacy",  "installer", "pass-through", "android-writable"};
    int index = parse_choice(name, modes, ARRAY_SIZE(modes));
    return index < 0 ? NULL : modes[index];
}
