/* The keys that set a process's privileges and limits. */
#include "common/launch/profile-names.h"
#include "common/launch/syscall-filter.h"
#include "common/parse.h"
#include "common/text.h"
#include "supervisor/config/nearest.h"
#include "supervisor/config/sections/sections.h"

#define CAPABILITY_BITS 64

static int refuse_capability(YamlReader *reader, const YamlNode *node, const char *text) {
    Nearest nearest = {.wanted = strncasecmp(text, "CAP_", 4) == 0 ? text + 4 : text};
    unsigned best = 0;

    for (unsigned bit = 0; bit < CAPABILITY_BITS; bit++) {
        CapabilityText name = capabilities_format(UINT64_C(1) << bit);
        size_t before = nearest.best ? nearest.distance : SIZE_MAX;
        nearest_offer(&nearest, text_or(text_after(name.text, "CAP_"), ""));
        if (nearest.best && nearest.distance < before)
            best = bit;
    }
    if (!nearest.best)
        return yaml_fail(reader, node, "unknown capability '%.200s'; see capabilities(7)", text);
    return yaml_fail(reader, node, "unknown capability '%.200s'; did you mean '%s'?", text,
                     capabilities_format(UINT64_C(1) << best).text);
}

int read_capabilities(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    Attributes *attributes = slot;

    for (size_t i = 0; i < yaml_length(node); i++) {
        const char *name;
        unsigned bit;
        int r = yaml_read_name(reader, yaml_item(node, i), field, &name);
        if (r < 0)
            return r;
        if (parse_capability(name, &bit) < 0)
            return refuse_capability(reader, yaml_item(node, i), name);
        attributes->capabilities |= UINT64_C(1) << bit;
    }
    attributes->set_capabilities = true;
    attributes->effective_capabilities = attributes->capabilities;
    return 0;
}

static int read_limit_value(YamlReader *reader, const YamlNode *node, const YamlField *field,
                            uint64_t *ret) {
    return YAML_READ_PARSED(reader, node, field, parse_limit, ret,
                            "a number, a size such as 64M, or infinity");
}

int read_cgroup_limit(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    int r = read_limit_value(reader, node, field, slot);
    if (r >= 0 && *(uint64_t *)slot == 0)
        return yaml_fail(reader, node, "%s: nothing can run under 0; no limit is 'infinity'",
                         field->key);
    return r;
}

static int read_rlimit(YamlReader *reader, const YamlNode *node, const YamlField *field,
                       ResourceLimit *ret) {
    size_t count = yaml_length(node);
    if (count == 0)
        return 0;
    if (count > 2 || node->kind == YAML_MAPPING)
        return yaml_fail(reader, node, "%s: give one value, or [SOFT, HARD]", field->key);

    int r = read_limit_value(reader, yaml_item(node, 0), field, &ret->soft);
    if (r >= 0)
        r = read_limit_value(reader, yaml_item(node, count - 1), field, &ret->hard);
    if (r >= 0 && ret->soft > ret->hard)
        return yaml_fail(reader, node, "%s: the soft limit is above the hard one", field->key);
    ret->set = true;
    return r;
}

static int find_resource(YamlReader *reader, const YamlNode *key, int *ret) {
    if (parse_resource(key->text, ret) >= 0)
        return 0;

    const char *names[RLIM_NLIMITS + 1] = {0};
    for (int resource = 0; resource < RLIM_NLIMITS; resource++)
        names[resource] = resource_name(resource);
    return yaml_refuse_unknown(reader, key, "resource", key->text, names, sizeof(names[0]));
}

int read_rlimits(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    ResourceLimit *limits = slot;
    int r = yaml_expect_mapping(reader, node, field);

    for (size_t i = 0; r >= 0 && i < node->count; i++) {
        const YamlNode *key = node->keys[i];
        int resource;
        r = find_resource(reader, key, &resource);
        if (r < 0)
            return r;
        if (resource == RLIMIT_LOCKS)
            return yaml_fail(reader, key,
                             "'%s' cannot be set: Linux ignores it, and the supervisor uses it to "
                             "recognise a service's processes",
                             key->text);
        if (limits[resource].set)
            return yaml_fail(reader, key, "'%s' sets %s a second time", key->text,
                             resource_name(resource));
        r = read_rlimit(reader, node->items[i], &(YamlField){key->text}, &limits[resource]);
    }
    return r;
}

static int parse_io_priority(const char *text, int *ret) {
    char class_name[16];
    size_t length = strcspn(text, " ");
    const char *level_text = text + length + strspn(text + length, " ");
    uint64_t level = 4; /* the kernel's own default */
    int io_class;

    snprintf(class_name, sizeof(class_name), "%.*s", (int)length, text);
    int r = parse_io_class(class_name, &io_class);
    if (r >= 0 && *level_text != '\0')
        r = parse_unsigned(level_text, IO_LEVEL_MAX, &level);
    if (r >= 0)
        *ret = io_priority_make(io_class, (int)level);
    return r;
}

int read_io_priority(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    OptionalInt *priority = slot;

    priority->set = true;
    return YAML_READ_PARSED(reader, node, field, parse_io_priority, &priority->value,
                            "realtime, best-effort or idle with a level from 0 to 7, as in "
                            "'best-effort 2'");
}

int read_umask(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    mode_t mask;
    int r = yaml_read_mode(reader, node, field, &mask);
    if (r < 0)
        return r;
    if (mask > 0777)
        return yaml_fail(reader, node, "%s: 0%o is above 0777", field->key, mask);
    *(OptionalInt *)slot = (OptionalInt){true, (int)mask};
    return 0;
}

int read_seccomp(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    const char **name = slot;
    int r = yaml_read_name(reader, node, field, name);
    if (r >= 0 && !syscall_filter_name_is_valid(*name))
        return yaml_refuse(reader, node, field, -EINVAL, *name,
                           "app, system, or a profile's absolute path");
    return r;
}

int read_optional_int(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    OptionalInt *number = slot;

    number->set = true;
    return yaml_read_int(reader, node, field, &number->value);
}
