#include "zygote/runtimes/java/class-file.h"

#define POOL_COUNT_AT 8

enum {
    TAG_TEXT = 1,
    TAG_LONG = 5,
    TAG_DOUBLE,
    TAG_CLASS,
    TAG_METHOD = 10,
    TAG_NAME_AND_TYPE = 12
};

/* By tag, and with it. A text's own bytes follow. */
static const uint8_t constant_sizes[] = {0, 3, 0, 5, 5, 9, 9, 3, 3, 5, 5,
                                         5, 5, 0, 0, 4, 3, 5, 5, 3, 3};

/* The beginnings of names. */
static const struct {
    const char *class;
    const char *method;
} reconfiguring[] = {
    {"java/lang/System", "set"},
    {"java/lang/System", "clearProperty"},
    {"java/lang/System", "getProperties"},
    {"java/security/Security", "setProperty"},
    {"java/util/Locale", "setDefault"},
    {"java/util/TimeZone", "setDefault"},
    {"java/lang/Thread", "setContextClassLoader"},
    {"java/lang/ClassLoader", "<init>"},
    {"java/security/SecureClassLoader", "<init>"},
    {"java/net/URLClassLoader", ""},
    {"java/lang/ModuleLayer", "defineModules"},
};

typedef struct Constants {
    const uint8_t **items;
    unsigned count;
} Constants;

static unsigned number_at(const uint8_t *at) {
    return (unsigned)at[0] << 8 | at[1];
}

/* The constant that another's first or second field names, or NULL if it is not of that kind. */
static const uint8_t *follow(const Constants *constants, const uint8_t *from, size_t field,
                             int tag) {
    unsigned index = from ? number_at(from + 1 + 2 * field) : 0;
    const uint8_t *to = index < constants->count ? constants->items[index] : NULL;
    return to && to[0] == tag ? to : NULL;
}

static bool starts_with(const uint8_t *text, const char *prefix) {
    return text && number_at(text + 1) >= strlen(prefix) &&
           memcmp(text + 3, prefix, strlen(prefix)) == 0;
}

static bool is_reconfiguring(const Constants *pool, const uint8_t *method) {
    const uint8_t *class = follow(pool, follow(pool, method, 0, TAG_CLASS), 0, TAG_TEXT);
    const uint8_t *name = follow(pool, follow(pool, method, 1, TAG_NAME_AND_TYPE), 0, TAG_TEXT);

    for (size_t i = 0; i < ARRAY_SIZE(reconfiguring); i++)
        if (starts_with(class, reconfiguring[i].class) &&
            starts_with(name, reconfiguring[i].method))
            return true;
    return false;
}

static bool find_constants(const uint8_t *at, const uint8_t *end, Constants *constants) {
    for (unsigned i = 1; i < constants->count; i++) {
        if (end - at < 3 || at[0] >= ARRAY_SIZE(constant_sizes) || constant_sizes[at[0]] == 0)
            return false;
        size_t size = constant_sizes[at[0]] + (at[0] == TAG_TEXT ? number_at(at + 1) : 0);
        if (size > (size_t)(end - at))
            return false;
        constants->items[i] = at;
        i += at[0] == TAG_LONG || at[0] == TAG_DOUBLE;
        at += size;
    }
    return true;
}

bool class_file_reconfigures_jdk(const uint8_t *bytes, size_t size) {
    if (size < POOL_COUNT_AT + 2)
        return true;
    unsigned count = number_at(bytes + POOL_COUNT_AT);
    auto_free const uint8_t **items = calloc(count + 1, sizeof(*items));
    Constants constants = {items, count};
    if (!items || !find_constants(bytes + POOL_COUNT_AT + 2, bytes + size, &constants))
        return true;

    for (unsigned i = 1; i < count; i++)
        if (items[i] && items[i][0] == TAG_METHOD && is_reconfiguring(&constants, items[i]))
            return true;
    return false;
}
