#include "zygote/seapp/line.h"

#include <limits.h>
#include <strings.h>

#include "common/parse.h"
#include "common/text-file.h"
#include "common/text.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-"

typedef struct Key Key;
typedef int KeyReader(const Key *key, const char *value, SeappLine *line, Error *error);

struct Key {
    const char *name;
    KeyReader *read;
    SeappFlag flag;
    const char *field; /* how seinfo spells the flag */
};

static int read_boolean(const char *value, bool *ret, Error *error) {
    if (parse_boolean(value, ret) < 0)
        return error_set(error, EINVAL, "expected true or false");
    return 0;
}

static int read_flag(const Key *key, const char *value, SeappLine *line, Error *error) {
    bool wanted;
    int r = read_boolean(value, &wanted, error);
    if (r < 0)
        return r;
    line->flags_tested |= key->flag;
    line->flags |= wanted ? key->flag : 0;
    return 0;
}

static int read_user(const Key *key, const char *value, SeappLine *line, Error *error) {
    line->user = value;
    return 0;
}

static int read_name(const Key *key, const char *value, SeappLine *line, Error *error) {
    line->name = value;
    return 0;
}

static int read_path(const Key *key, const char *value, SeappLine *line, Error *error) {
    line->path = value;
    return 0;
}

static int read_seinfo(const Key *key, const char *value, SeappLine *line, Error *error) {
    if (strchr(value, ':'))
        return error_set(error, EINVAL, "only the tag ahead of the first colon is compared");
    line->seinfo = value;
    return 0;
}

static int read_sdk(const Key *key, const char *value, SeappLine *line, Error *error) {
    uint64_t version;
    if (parse_unsigned(value, INT_MAX, &version) < 0)
        return error_set(error, EINVAL, "expected a whole number");
    line->min_target_sdk = (unsigned)version;
    return 0;
}

static int read_type(const Key *key, const char *value, SeappLine *line, Error *error) {
    if (value[strspn(value, NAME_CHARACTERS)] != '\0')
        return error_set(error, EINVAL, "expected the name of a type, such as untrusted_app");
    return 0;
}

static int read_domain(const Key *key, const char *value, SeappLine *line, Error *error) {
    line->domain = value;
    return read_type(key, value, line, error);
}

static int read_level(const Key *key, const char *value, SeappLine *line, Error *error) {
    if (value[strspn(value, NAME_CHARACTERS ":,")] != '\0')
        return error_set(error, EINVAL, "expected a level, such as s0:c1,c2");
    line->level = value;
    return 0;
}

static int read_level_from(const Key *key, const char *value, SeappLine *line, Error *error) {
    static const char *const choices[] = {
        [SEAPP_LEVEL_FROM_NONE] = "none",
        [SEAPP_LEVEL_FROM_APP] = "app",
        [SEAPP_LEVEL_FROM_USER] = "user",
        [SEAPP_LEVEL_FROM_ALL] = "all",
    };

    for (size_t i = 0; i < ARRAY_SIZE(choices); i++)
        if (strcasecmp(value, choices[i]) == 0) {
            line->level_from = (SeappLevelFrom)i;
            return 0;
        }
    return error_set(error, EINVAL, "expected none, app, user or all");
}

static int read_level_from_uid(const Key *key, const char *value, SeappLine *line, Error *error) {
    bool from_uid;
    int r = read_boolean(value, &from_uid, error);
    if (r >= 0 && from_uid)
        line->level_from |= SEAPP_LEVEL_FROM_APP;
    return r;
}

static const Key keys[] = {
    {"user", read_user},
    {"seinfo", read_seinfo},
    {"name", read_name},
    {"path", read_path},
    {"minTargetSdkVersion", read_sdk},
    {"isSystemServer", read_flag, SEAPP_SYSTEM_SERVER},
    {"isEphemeralApp", read_flag, SEAPP_EPHEMERAL, "ephemeralapp"},
    {"isPrivApp", read_flag, SEAPP_PRIVILEGED, "privapp"},
    {"fromRunAs", read_flag, SEAPP_FROM_RUN_AS, "fromRunAs"},
    {"isIsolatedComputeApp", read_flag, SEAPP_ISOLATED_COMPUTE, "isolatedComputeApp"},
    {"isSdkSandboxNext", read_flag, SEAPP_SANDBOX_NEXT, "isSdkSandboxNext"},
    {"isSdkSandboxAudit", read_flag, SEAPP_SANDBOX_AUDIT, "isSdkSandboxAudit"},
    {"isAutoPlayApp", read_flag, SEAPP_AUTO_PLAY, "autoplayapp"},
    {"isV2App", read_flag, SEAPP_V2, "v2"},
    {"isOwner", read_flag, SEAPP_OWNER},
    {"domain", read_domain},
    {"type", read_type}, /* for data directories, which a zygote does not label */
    {"level", read_level},
    {"levelFrom", read_level_from},
    {"levelFromUid", read_level_from_uid},
};

unsigned seapp_flag_of_field(const char *field) {
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        if (text_equal(field, keys[i].field))
            return keys[i].flag;
    return 0;
}

static int parse_word(char *word, SeappLine *line, unsigned *seen, Error *error) {
    char *sign = strchr(word, '=');
    if (!sign || sign[1] == '\0')
        return error_set(error, EINVAL, "'%s' is not KEY=VALUE, with no blanks", word);
    /* Taken as one selector, two words would match nobody, and a laxer line would win. */
    if (strchr(sign + 1, '='))
        return error_set(error, EINVAL, "'%s' has a second =; put a plain space between words",
                         word);
    *sign = '\0';

    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        if (strcasecmp(word, keys[i].name) != 0)
            continue;
        if (*seen & 1U << i)
            return error_set(error, EINVAL, "%s is given twice", keys[i].name);
        *seen |= 1U << i;
        int r = keys[i].read(&keys[i], sign + 1, line, error);
        return r < 0 ? error_wrap(error, r, "%s=%s", word, sign + 1) : 0;
    }
    return error_set(error, EINVAL, "unknown key '%s'; see zygote-seapp-contexts(5)", word);
}

int seapp_line_parse(char *text, SeappLine *ret, Error *error) {
    /* Left out, these match anything; the other flags must then be false. */
    const unsigned either =
        SEAPP_EPHEMERAL | SEAPP_PRIVILEGED | SEAPP_AUTO_PLAY | SEAPP_V2 | SEAPP_OWNER;
    SeappLine line = {.flags_tested = ~either};
    unsigned seen = 0;

    int r = text_check_utf8(text, NULL, error);
    for (char *word; r >= 0 && (word = text_next_word(&text));)
        r = parse_word(word, &line, &seen, error);
    if (r >= 0)
        *ret = line;
    return r;
}
