/* sets: {NAME: VALUE}, in a service and in a scenario's "behave". */
#include "common/text.h"
#include "supervisor/config/sections/sections.h"

static int read_assignment(YamlReader *reader, const YamlNode *key, const YamlNode *node,
                           char **ret) {
    const char *value;

    int r = yaml_read_text(reader, node, &(YamlField){key->text}, &value);
    if (r < 0)
        return r;
    r = property_check(key->text, value, reader->error);
    if (r < 0)
        return error_locate(reader->error, r, key->location);
    if (text_after(key->text, "init.svc."))
        return yaml_fail(reader, key, "%s shows a service's state, and cannot be set", key->text);

    auto_free char *assignment = text_format("%s=%s", key->text, value);
    *ret = assignment ? arena_text(reader->arena, assignment) : NULL;
    return *ret ? 0 : yaml_oom(reader, node);
}

int read_sets(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    int r = yaml_expect_mapping(reader, node, field);
    if (r < 0)
        return r;
    char **assignments = arena_new(reader->arena, char *, node->count + 1);
    if (!assignments)
        return yaml_oom(reader, node);

    for (size_t i = 0; r >= 0 && i < node->count; i++)
        r = read_assignment(reader, node->keys[i], node->items[i], &assignments[i]);
    if (r >= 0)
        *(char ***)slot = assignments;
    return r;
}
