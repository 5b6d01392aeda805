/* Mappings, lists and refusals. scalars.c has the single values. */
#include "supervisor/config/yaml/reader.h"

#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/nearest.h"

int yaml_refuse(YamlReader *reader, const YamlNode *node, const YamlField *field, int code,
                const char *text, const char *wanted) {
    return yaml_fail(reader, node, "%s: '%.200s' is %s %s", field->key, text,
                     code == -ERANGE ? "out of range for" : "not", wanted);
}

int yaml_refuse_unknown(YamlReader *reader, const YamlNode *node, const char *what,
                        const char *text, const void *table, size_t element_size) {
    AUTO_DONE(strv_builder_done) StrvBuilder names = {0};
    Nearest nearest = {.wanted = text};

    for (const char *element = table, *name; (name = *(const char *const *)element);
         element += element_size) {
        nearest_offer(&nearest, name);
        strv_add(&names, name);
    }
    if (nearest.best)
        return yaml_fail(reader, node, "unknown %s '%.200s'; did you mean '%s'?", what, text,
                         nearest.best);

    auto_free char *all = strv_join(names.items, ", ");
    if (!all)
        return error_oom(reader->error);
    return yaml_fail(reader, node, "unknown %s '%.200s'; use one of: %s", what, text, all);
}

int yaml_expect_mapping(YamlReader *reader, const YamlNode *node, const YamlField *field) {
    if (node->kind == YAML_MAPPING || yaml_is_null(node))
        return 0;

    const char *key = field ? field->key : "", *colon = field ? ": " : "";
    if (node->kind == YAML_LIST)
        return yaml_fail(reader, node, "%s%sexpected a mapping (KEY: VALUE), not a list", key,
                         colon);
    return yaml_fail(reader, node, "%s%sexpected a mapping (KEY: VALUE), not '%.200s'", key, colon,
                     node->text);
}

static int check_keys(YamlReader *reader, const YamlNode *node, const YamlField *fields) {
    for (size_t i = 0; i < node->count; i++) {
        const YamlNode *key = node->keys[i];
        const YamlField *field = fields;
        while (field->key && !text_equal(field->key, key->text))
            field++;
        if (!field->key && !text_after(key->text, "x-"))
            return yaml_refuse_unknown(reader, key, "key", key->text, fields, sizeof(*fields));
    }
    return 0;
}

int yaml_read_fields(YamlReader *reader, const YamlNode *node, const YamlField *fields,
                     void *object) {
    int r = yaml_expect_mapping(reader, node, NULL);
    if (r >= 0)
        r = check_keys(reader, node, fields);

    for (const YamlField *field = fields; r >= 0 && field->key; field++) {
        const YamlNode *value = yaml_get(node, field->key);
        bool given = value && value->kind != YAML_EMPTY;
        if (!given && field->required)
            return yaml_fail(reader, node, "'%s' is missing", field->key);
        if (given && field->read)
            r = field->read(reader, value, field, (char *)object + field->offset);
    }
    return r;
}

int yaml_read_section(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    int r = yaml_expect_mapping(reader, node, field);
    return r < 0 ? r : yaml_read_fields(reader, node, field->detail, slot);
}

size_t yaml_length(const YamlNode *node) {
    if (!node || yaml_is_null(node))
        return 0;
    return node->kind == YAML_LIST ? node->count : 1;
}

const YamlNode *yaml_item(const YamlNode *node, size_t index) {
    return node->kind == YAML_LIST ? node->items[index] : node;
}

int yaml_read_array(YamlReader *reader, const YamlNode *node, const YamlField *field,
                    YamlRead *read_item, size_t item_size, void *ret_array, size_t *ret_count) {
    size_t count = yaml_length(node);
    char *array = arena_array(reader->arena, count + 1, item_size);
    if (!array)
        return yaml_oom(reader, node);

    for (size_t i = 0; i < count; i++) {
        int r = read_item(reader, yaml_item(node, i), field, array + i * item_size);
        if (r < 0)
            return r;
    }
    memcpy(ret_array, &array, sizeof(array));
    if (ret_count)
        *ret_count = count;
    return 0;
}

int yaml_read_names(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    return yaml_read_array(reader, node, field, yaml_read_name, sizeof(char *), slot, NULL);
}
