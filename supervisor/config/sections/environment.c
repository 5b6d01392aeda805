/* environment: {NAME: VALUE}, at the top and in a service. */
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/names.h"
#include "supervisor/config/sections/sections.h"

static int read_variable(YamlReader *reader, const YamlNode *key, const YamlNode *node,
                         char **ret) {
    const char *value;
    int r = variable_name_check(key->text, reader->error);
    if (r < 0)
        return error_locate(reader->error, r, key->location);
    r = yaml_read_late(reader, node, &(YamlField){key->text}, &value);
    if (r < 0)
        return r;

    *ret = arena_new(reader->arena, char, strlen(key->text) + strlen(value) + sizeof("="));
    if (!*ret)
        return yaml_oom(reader, node);
    stpcpy(stpcpy(stpcpy(*ret, key->text), "="), value);
    return 0;
}

static bool is_replaced(const char *assignment, const YamlNode *mapping) {
    for (size_t i = 0; i < mapping->count; i++) {
        const char *rest = text_after(assignment, mapping->keys[i]->text);
        if (rest && *rest == '=')
            return true;
    }
    return false;
}

int read_environment(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    char ***environment = slot;
    int r = yaml_expect_mapping(reader, node, field);
    if (r < 0)
        return r;
    if (node->count > ENVIRONMENT_MAX)
        return yaml_fail(reader, node, "%s: more than the limit of %d variables", field->key,
                         ENVIRONMENT_MAX);

    char **merged = arena_new(reader->arena, char *, strv_length(*environment) + node->count + 1);
    if (!merged)
        return yaml_oom(reader, node);
    char **next = merged;
    STRV_FOREACH(inherited, *environment)
        if (!is_replaced(inherited, node))
            *next++ = inherited;
    for (size_t i = 0; r >= 0 && i < node->count; i++)
        r = read_variable(reader, node->keys[i], node->items[i], next++);
    if (r >= 0)
        *environment = merged;
    return r;
}
