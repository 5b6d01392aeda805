/* An item of triggers. */
#include "supervisor/config/names.h"
#include "supervisor/config/sections/sections.h"

static int read_event(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    int r = yaml_read_text(reader, node, field, slot);
    if (r < 0)
        return r;
    r = event_name_check(*(const char **)slot, reader->error);
    return r < 0 ? error_locate(reader->error, r, node->location) : 0;
}

static int read_condition(YamlReader *reader, const YamlNode *key, const YamlNode *value,
                          Condition *ret) {
    int r = yaml_read_text(reader, value, &(YamlField){key->text}, &ret->value);
    if (r < 0)
        return r;
    r = property_check(key->text, ret->value, reader->error);
    if (r < 0)
        return error_locate(reader->error, r, key->location);
    ret->property = arena_text(reader->arena, key->text);
    return ret->property ? 0 : yaml_oom(reader, key);
}

static int read_conditions(YamlReader *reader, const YamlNode *node, const YamlField *field,
                           void *slot) {
    Trigger *trigger = slot;
    Condition *conditions = arena_new(reader->arena, Condition, node->count);
    if (!conditions)
        return yaml_oom(reader, node);

    int r = yaml_expect_mapping(reader, node, field);
    for (size_t i = 0; r >= 0 && i < node->count; i++)
        r = read_condition(reader, node->keys[i], node->items[i], &conditions[i]);
    trigger->conditions = conditions;
    trigger->n_conditions = node->count;
    return r;
}

static const YamlField trigger_fields[] = {
    {"event", read_event, offsetof(Trigger, event)},
    {"properties", read_conditions},
    {"run", read_commands, offsetof(Trigger, commands), .required = true},
    {0},
};

int read_trigger(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    Trigger *trigger = slot;
    int r = yaml_expect_mapping(reader, node, field);
    if (r >= 0)
        r = yaml_read_fields(reader, node, trigger_fields, trigger);
    if (r < 0)
        return r;
    if (!trigger->event && trigger->n_conditions == 0)
        return yaml_fail(reader, node, "a trigger needs an 'event', 'properties', or both");
    trigger->location = node->location;
    return 0;
}
