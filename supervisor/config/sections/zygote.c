/*
 * zygote: a service's zygote section. All but its first few keys become options on the zygote's
 * command line. A new option is one row, whose macro gives its shape:
 *
 *   FLAG      key: true                 --option
 *   SCALAR    key: V                    --option=V
 *   LIST      key: [A, B]               --option=A --option=B
 *   MAPPING   key: {N: V}               --option=N=V
 *   SECTION   key: {...}                the rows of another table
 *
 * The Value function checks a value and spells it as the zygote takes it. Options come in the
 * table's order, so reordering keys in a file restarts nothing.
 */
#include <inttypes.h>
#include <limits.h>

#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/sections/sections.h"

/* Appends the prefix and the value, as one word, to the StrvBuilder in the reader's context. */
typedef int Value(YamlReader *reader, const YamlNode *node, const YamlField *field,
                  const char *prefix);

typedef struct Option {
    const char *prefix;
    Value *value;
    /* If set, an item may be a mapping with "required: true", and then has this prefix instead. */
    const char *required_prefix;
} Option;

/* After the Value, a row may give ".min = 1, .max = 9" for a number, or ".required = true". */
#define ROW(key, read, option, ...) \
    { key, read, 0, &(const Option)option, __VA_ARGS__ }
#define OPTION(...) \
    { __VA_ARGS__ }
#define FLAG(key, option) ROW(key, read_flag, OPTION(option))
#define SCALAR(key, prefix, value, ...) ROW(key, read_scalar, OPTION(prefix, value), __VA_ARGS__)
#define LIST(key, prefix, value, ...) ROW(key, read_list, OPTION(prefix, value), __VA_ARGS__)
#define MAPPING(key, prefix, value, ...) ROW(key, read_mapping, OPTION(prefix, value), __VA_ARGS__)
#define SECTION(key, table) \
    { key, yaml_read_section, 0, table }
#define PRELOAD(key, read, kind) \
    ROW(key, read, OPTION("--preload=" kind ":", as_text, "--preload-required=" kind ":"))

static int as_text(YamlReader *reader, const YamlNode *node, const YamlField *field,
                   const char *prefix) {
    const char *text;
    int r = yaml_read_name(reader, node, field, &text);
    if (r >= 0)
        strv_addf(reader->context, "%s%s", prefix, text);
    return r;
}

static int as_number(YamlReader *reader, const YamlNode *node, const YamlField *field,
                     const char *prefix) {
    int number;
    int r = yaml_read_int(reader, node, field, &number);
    if (r >= 0)
        strv_addf(reader->context, "%s%d", prefix, number);
    return r;
}

static int as_bytes(YamlReader *reader, const YamlNode *node, const YamlField *field,
                    const char *prefix) {
    uint64_t size;
    int r = yaml_read_size(reader, node, field, &size);
    if (r >= 0)
        strv_addf(reader->context, "%s%" PRIu64, prefix, size);
    return r;
}

static int as_path(YamlReader *reader, const YamlNode *node, const YamlField *field,
                   const char *prefix) {
    const char *path;
    int r = read_absolute_path(reader, node, field, &path);
    if (r >= 0)
        strv_addf(reader->context, "%s%s", prefix, path);
    return r;
}

static int as_duration(YamlReader *reader, const YamlNode *node, const YamlField *field,
                       const char *prefix) {
    usec_t duration;
    int r = yaml_read_duration(reader, node, field, &duration);
    return r < 0 ? r : as_text(reader, node, field, prefix);
}

/* Takes {KEY: VALUE, required: true} apart, where the option allows that form. */
static int unwrap(YamlReader *reader, const Option *option, const char *key, const YamlNode **node,
                  const char **ret_prefix) {
    const YamlField fields[] = {{key, .required = true}, {"required", yaml_read_boolean}, {0}};
    bool required = false;

    if (option->required_prefix && (*node)->kind == YAML_MAPPING) {
        int r = yaml_read_fields(reader, *node, fields, &required);
        if (r < 0)
            return r;
        *node = yaml_get(*node, key);
    }
    *ret_prefix = required ? option->required_prefix : option->prefix;
    return 0;
}

static int read_flag(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    const Option *option = field->detail;
    bool enabled;

    int r = yaml_read_boolean(reader, node, field, &enabled);
    if (r >= 0 && enabled)
        strv_add(reader->context, option->prefix);
    return r;
}

static int read_scalar(YamlReader *reader, const YamlNode *node, const YamlField *field,
                       void *slot) {
    const Option *option = field->detail;
    const char *prefix;

    int r = unwrap(reader, option, "name", &node, &prefix);
    return r < 0 ? r : option->value(reader, node, field, prefix);
}

static int read_list(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    int r = 0;
    for (size_t i = 0; r >= 0 && i < yaml_length(node); i++)
        r = read_scalar(reader, yaml_item(node, i), field, slot);
    return r;
}

static int read_entry(YamlReader *reader, const YamlNode *key, const YamlNode *node,
                      const YamlField *field) {
    const Option *option = field->detail;
    const char *prefix;

    if (text_is_empty(key->text) || strchr(key->text, '='))
        return yaml_refuse(reader, key, field, -EINVAL, key->text, "a name without =");
    int r = unwrap(reader, option, "path", &node, &prefix);
    if (r < 0)
        return r;
    auto_free char *named = text_format("%s%s=", prefix, key->text);
    return named ? option->value(reader, node, field, named) : error_oom(reader->error);
}

static int read_mapping(YamlReader *reader, const YamlNode *node, const YamlField *field,
                        void *slot) {
    int r = yaml_expect_mapping(reader, node, field);
    for (size_t i = 0; r >= 0 && i < node->count; i++)
        r = read_entry(reader, node->keys[i], node->items[i], field);
    return r;
}

static int read_abi(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    const char *name;
    int r = yaml_read_text(reader, node, field, &name);
    if (r < 0)
        return r;

    const Abi *abi = abi_by_name(name);
    if (!abi)
        return yaml_fail(reader, node, "%s: '%.200s' is not 64, 32, or one of %s,%s", field->key,
                         name, abi_by_bits(64)->names, abi_by_bits(32)->names);
    *(const Abi **)slot = abi;
    return 0;
}

/* A list, or Android's names separated by commas. */
static int read_abi_list(YamlReader *reader, const YamlNode *node, const YamlField *field,
                         void *slot) {
    char **names;
    int r = yaml_read_names(reader, node, field, &names);
    if (r < 0 || !names[0])
        return r;

    auto_free char *joined = strv_join(names, ",");
    if (!joined)
        return error_oom(reader->error);
    if (strpbrk(joined, " \t\r\n"))
        return yaml_refuse(reader, node, field, -EINVAL, joined, "a list of names without blanks");
    *(const char **)slot = arena_text(reader->arena, joined);
    return *(const char **)slot ? 0 : yaml_oom(reader, node);
}

static const YamlField preload_fields[] = {
    PRELOAD("libraries", read_list, "library"),
    PRELOAD("python", read_list, "python"),
    PRELOAD("java-classes", read_list, "java-classes"),
    PRELOAD("resources", read_mapping, "resource"),
    LIST("lists", "--preload-list=", as_text),
    SCALAR("reserve-address-space", "--reserve-address-space=", as_bytes),
    SCALAR("user", "--preload-user=", as_text),
    LIST("allow-descriptors", "--preload-allow-descriptor=", as_text),
    {0},
};

static const YamlField harmless_fields[] = {
    LIST("variables", "--python-harmless-variable=", as_text),
    LIST("files", "--python-harmless-file=", as_text),
    LIST("modules", "--python-harmless-module=", as_text),
    {0},
};

static const YamlField python_fields[] = {
    SCALAR("venv", "--python-venv=", as_text),
    LIST("path", "--python-path=", as_text),
    SECTION("harmless", harmless_fields),
    {0},
};

static const YamlField java_fields[] = {
    SCALAR("home", "--java-home=", as_text),
    LIST("class-path", "--java-class-path=", as_text),
    LIST("options", "--java-option=", as_text),
    SCALAR("cache", "--java-cache=", as_text),
    SCALAR("pool", "--java-pool=", as_number, .max = 100),
    SCALAR("pool-memory", "--java-pool-memory=", as_bytes),
    SCALAR("pool-idle", "--java-pool-idle=", as_duration),
    {0},
};

static const YamlField limit_fields[] = {
    SCALAR("connections", "--max-connections=", as_number, .min = 1, .max = INT_MAX),
    SCALAR("connections-per-user", "--max-connections-per-user=", as_number, .min = 1,
           .max = INT_MAX),
    SCALAR("children-per-user", "--max-children-per-user=", as_number, .min = 1, .max = INT_MAX),
    SCALAR("start-timeout", "--start-timeout=", as_duration),
    {0},
};

static const YamlField zygote_fields[] = {
    {"abi", read_abi, offsetof(ZygoteConfig, abi), .required = true},
    {"abi-list", read_abi_list, offsetof(ZygoteConfig, abi_list)},
    {"executable", yaml_read_name, offsetof(ZygoteConfig, executable)},
    {"socket", yaml_read_name, offsetof(ZygoteConfig, socket)},
    {"runtime-options", yaml_read_names, offsetof(ZygoteConfig, runtime_options)},
    {"warm-restart", yaml_read_boolean, offsetof(ZygoteConfig, warm_restart)},
    FLAG("lazy-preload", "--enable-lazy-preload"),
    SCALAR("pool", "--pool=", as_number, .max = 100),
    SCALAR("pool-refill-delay", "--pool-refill-delay=", as_duration),
    SCALAR("pool-socket", "--pool-socket=", as_text),
    LIST("runtimes", "--runtime=", as_text),
    SECTION("python", python_fields),
    SECTION("java", java_fields),
    MAPPING("class-map", "--class-map=", as_text),
    SECTION("preload", preload_fields),
    SECTION("limits", limit_fields),
    {"apps", read_zygote_apps},
    {"allow-ids", read_zygote_grants},
    {"storage", read_zygote_storage},
    SCALAR("seapp-contexts", "--seapp-contexts=", as_path),
    SCALAR("exit-socket", "--exit-socket=", as_text),
    {0},
};

int read_zygote(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    AUTO_DONE(strv_builder_done) StrvBuilder options = {0};
    YamlReader option_reader = *reader;
    ZygoteConfig *zygote = arena_new(reader->arena, ZygoteConfig, 1);
    if (!zygote)
        return yaml_oom(reader, node);

    option_reader.context = &options;
    int r = yaml_read_section(&option_reader, node,
                              &(YamlField){field->key, .detail = zygote_fields}, zygote);
    if (r < 0)
        return r;
    zygote->abi_list = text_or(zygote->abi_list, zygote->abi->names);
    zygote->options = arena_strv(reader->arena, options.items);
    if (!zygote->options || options.failed)
        return yaml_oom(reader, node);
    *(const ZygoteConfig **)slot = zygote;
    return 0;
}

static bool may_run_python(const ZygoteConfig *zygote) {
    static const char *const signs[] = {"--runtime=python", "--python-", "--preload=python:",
                                        "--preload-required=python:", "--preload-list="};

    STRV_FOREACH(option, zygote->options)
        if (text_starts_with_any(option, signs, ARRAY_SIZE(signs)))
            return true;
    return false;
}

int zygote_name_meant_variables(YamlReader *reader, const YamlNode *node, ServiceConfig *service) {
    AUTO_DONE(strv_builder_done) StrvBuilder options = {0};
    ZygoteConfig *zygote = (ZygoteConfig *)service->zygote;

    if (!may_run_python(zygote))
        return 0;
    strv_add_all(&options, zygote->options);
    size_t n_others = options.count;
    STRV_FOREACH(assignment, service->environment)
        strv_addf(&options, "--meant-variable=%.*s", (int)strcspn(assignment, "="), assignment);
    if (options.failed)
        return yaml_oom(reader, node);
    qsort(options.items + n_others, options.count - n_others, sizeof(char *), text_compare_slots);
    zygote->options = arena_strv(reader->arena, options.items);
    return zygote->options ? 0 : yaml_oom(reader, node);
}
