/* The readers of single values. */
#include <inttypes.h>

#include "common/parse.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/yaml/reader.h"

static int expect_scalar(YamlReader *reader, const YamlNode *node, const YamlField *field) {
    if (node->kind == YAML_LIST)
        return yaml_fail(reader, node, "%s: expected one value, not a list", field->key);
    if (node->kind == YAML_MAPPING)
        return yaml_fail(reader, node,
                         "%s: expected one value, not a mapping; put quotes around text that "
                         "has ': ' in it",
                         field->key);
    return 0;
}

static int keep(YamlReader *reader, const YamlNode *node, const char *text, const char **ret) {
    const char *copy = arena_text(reader->arena, text);
    if (!copy)
        return yaml_oom(reader, node);
    *ret = copy;
    return 0;
}

int yaml_read_text(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    int r = expect_scalar(reader, node, field);
    if (r < 0)
        return r;
    if (!reader->properties || !strstr(node->text, "${"))
        return keep(reader, node, node->text, slot);

    auto_free char *expanded = NULL;
    r = properties_expand(reader->properties, node->text, &expanded, reader->error);
    if (r < 0)
        return error_locate(reader->error, r, node->location);
    return keep(reader, node, expanded, slot);
}

int yaml_read_name(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    const char *text;
    int r = yaml_read_text(reader, node, field, &text);
    if (r < 0)
        return r;
    if (text_is_empty(text))
        return yaml_fail(reader, node, "%s: a value is missing", field->key);
    *(const char **)slot = text;
    return 0;
}

int yaml_read_late(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    int r = expect_scalar(reader, node, field);
    if (r < 0)
        return r;
    r = properties_check_syntax(node->text, reader->error);
    if (r < 0)
        return error_locate(reader->error, r, node->location);
    return keep(reader, node, node->text, slot);
}

int yaml_read_boolean(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    return YAML_READ_PARSED(reader, node, field, parse_boolean, slot, "true or false");
}

int yaml_read_duration(YamlReader *reader, const YamlNode *node, const YamlField *field,
                       void *slot) {
    return YAML_READ_PARSED(reader, node, field, parse_duration, slot,
                            "a duration such as 500ms, 1.5s, 2min or infinity");
}

int yaml_read_size(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    return YAML_READ_PARSED(reader, node, field, parse_size, slot,
                            "a size such as 4096, 64K or 1.5G");
}

int yaml_read_mode(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    return YAML_READ_PARSED(reader, node, field, parse_mode, slot, "an octal mode such as 0660");
}

int yaml_read_signal(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    return YAML_READ_PARSED(reader, node, field, parse_signal, slot, "a signal such as SIGTERM");
}

static int read_integer(YamlReader *reader, const YamlNode *node, const YamlField *field,
                        int64_t *ret) {
    const char *text;
    int r = yaml_read_text(reader, node, field, &text);
    if (r < 0)
        return r;
    if (parse_signed(text, field->min, field->max, ret) >= 0)
        return 0;
    return yaml_fail(reader, node,
                     "%s: '%.200s' is not a whole number from %" PRId64 " to %" PRId64, field->key,
                     text, field->min, field->max);
}

int yaml_read_int(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    int64_t value;
    int r = read_integer(reader, node, field, &value);
    if (r >= 0)
        *(int *)slot = (int)value;
    return r;
}

int yaml_read_unsigned(YamlReader *reader, const YamlNode *node, const YamlField *field,
                       void *slot) {
    int64_t value;
    int r = read_integer(reader, node, field, &value);
    if (r >= 0)
        *(unsigned *)slot = (unsigned)value;
    return r;
}

int yaml_read_choice(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    const char *text;
    int r = yaml_read_text(reader, node, field, &text);
    if (r < 0)
        return r;

    int index = parse_choice(text, field->detail, strv_length(field->detail));
    if (index < 0) {
        char what[64];
        snprintf(what, sizeof(what), "%s value", field->key);
        return yaml_refuse_unknown(reader, node, what, text, field->detail, sizeof(char *));
    }
    *(int *)slot = index;
    return 0;
}
