/* An alias shares the node that it names, so expansion costs nothing here; it is only counted. */
#include "supervisor/config/yaml/tree.h"

#include "common/map.h"
#include "common/text-file.h"
#include "common/text.h"
#include "common/vector.h"
#include "supervisor/config/yaml/syntax-error.h"

typedef struct Builder {
    yaml_parser_t parser;
    yaml_event_t event; /* the current one */
    Arena *arena;
    const char *path;
    const char *text;
    Map anchors;
    size_t n_nodes; /* so far, with aliases expanded */
    size_t n_bytes;
    Error *error;
} Builder;

/* A mapping while it is built. */
typedef struct Entries {
    Vector keys;
    Vector values;
    Map key_by_text;
} Entries;

static int build_node(Builder *builder, unsigned depth, YamlNode **ret);

static void builder_done(Builder *builder) {
    yaml_event_delete(&builder->event);
    yaml_parser_delete(&builder->parser);
    map_done(&builder->anchors);
}

static void entries_done(Entries *entries) {
    vector_done(&entries->keys);
    vector_done(&entries->values);
    map_done(&entries->key_by_text);
}

static Location here(const Builder *builder) {
    return yaml_location(builder->path, builder->event.start_mark);
}

static int out_of_memory(const Builder *builder) {
    return yaml_out_of_memory(builder->arena, here(builder), builder->error);
}

static int advance(Builder *builder) {
    yaml_event_delete(&builder->event);
    if (!yaml_parser_parse(&builder->parser, &builder->event))
        return yaml_syntax_error(&builder->parser, builder->path, builder->text, builder->error);
    return 0;
}

static int account(Builder *builder, size_t n_nodes, size_t n_bytes, unsigned depth) {
    builder->n_nodes += n_nodes;
    builder->n_bytes += n_bytes;
    if (depth > YAML_DEPTH_MAX)
        return error_at(builder->error, here(builder), "nested deeper than the limit of %d levels",
                        YAML_DEPTH_MAX);
    if (builder->n_nodes > YAML_NODES_MAX || builder->n_bytes > YAML_TEXT_MAX)
        return error_at(builder->error, here(builder),
                        "with its aliases expanded, the file is over the limit of %u values or "
                        "%u MiB of text",
                        YAML_NODES_MAX, YAML_TEXT_MAX >> 20);
    return 0;
}

/* YAML's own tags change nothing, since keys decide types. Any other promises what we do not do. */
static int check_tag(const Builder *builder, const yaml_char_t *tag) {
    static const char *const harmless[] = {
        "!", YAML_STR_TAG, YAML_INT_TAG, YAML_FLOAT_TAG, YAML_BOOL_TAG, YAML_SEQ_TAG, YAML_MAP_TAG,
    };

    for (size_t i = 0; tag && i < ARRAY_SIZE(harmless); i++)
        if (text_equal((const char *)tag, harmless[i]))
            return 0;
    if (!tag)
        return 0;
    return error_at(builder->error, here(builder),
                    "the tag '%.100s' is not supported; put quotes around text that starts with !",
                    tag);
}

static int build_scalar(Builder *builder, YamlNode *node) {
    const char *text = (const char *)builder->event.data.scalar.value;
    size_t length = builder->event.data.scalar.length;

    if (strlen(text) != length)
        return error_at(builder->error, node->location, "a value cannot hold a NUL character");
    node->plain = builder->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
                  !builder->event.data.scalar.tag;
    if (node->plain && (text_after(text, NO_BREAK_SPACE) || text_after(text, "-" NO_BREAK_SPACE) ||
                        strstr(text, ":" NO_BREAK_SPACE)))
        return error_at(builder->error, node->location, NO_BREAK_ADVICE ", or use quotes");
    node->kind = node->plain && length == 0 ? YAML_EMPTY : YAML_SCALAR;
    node->text = arena_text(builder->arena, text);
    return node->text ? account(builder, 0, length, 0) : out_of_memory(builder);
}

/* Builds the next child. Gives 0 instead at the end of the parent. */
static int build_child(Builder *builder, YamlNode *parent, unsigned depth, YamlNode **ret) {
    int r = advance(builder);
    if (r < 0)
        return r;
    if (builder->event.type == YAML_SEQUENCE_END_EVENT ||
        builder->event.type == YAML_MAPPING_END_EVENT)
        return 0;
    r = build_node(builder, depth + 1, ret);
    if (r < 0)
        return r;
    parent->height = MAX(parent->height, (*ret)->height + 1);
    return 1;
}

static const YamlNode **keep(Builder *builder, const Vector *nodes) {
    return arena_copy(builder->arena, nodes->items, nodes->count, sizeof(void *));
}

static int build_list(Builder *builder, YamlNode *node, unsigned depth) {
    AUTO_DONE(vector_done) Vector items = {0};
    YamlNode *item;
    int r;

    while ((r = build_child(builder, node, depth, &item)) > 0)
        if (vector_append(&items, item) < 0)
            return error_oom(builder->error);
    if (r < 0)
        return r;
    node->kind = YAML_LIST;
    node->count = items.count;
    node->items = keep(builder, &items);
    return node->items ? 0 : out_of_memory(builder);
}

static int add_entry(Entries *entries, const YamlNode *key, const YamlNode *value, Error *error) {
    if (map_put(&entries->key_by_text, key->text, (void *)key) < 0 ||
        vector_append(&entries->keys, (void *)key) < 0 ||
        vector_append(&entries->values, (void *)value) < 0)
        return error_oom(error);
    return 0;
}

/* "<<" adds the keys that are still missing, from a mapping or from each of a list of them. */
static int merge(Entries *entries, const YamlNode *key, const YamlNode *value, Error *error) {
    bool several = value->kind == YAML_LIST;

    for (size_t i = 0; i < (several ? value->count : 1); i++) {
        const YamlNode *source = several ? value->items[i] : value;
        if (source->kind != YAML_MAPPING)
            return error_at(error, key->location, "<< takes a mapping or a list of mappings");
        for (size_t j = 0; j < source->count; j++) {
            if (map_get(&entries->key_by_text, source->keys[j]->text))
                continue;
            int r = add_entry(entries, source->keys[j], source->items[j], error);
            if (r < 0)
                return r;
        }
    }
    return 0;
}

static int check_key(const YamlNode *key, const YamlNode *earlier, Error *error) {
    if (key->kind != YAML_SCALAR)
        return error_at(error, key->location, "a key must be a name");
    if (earlier)
        return error_at(error, key->location, "repeated key '%.200s', first given on line %u",
                        key->text, earlier->location.line);
    return 0;
}

static int build_mapping(Builder *builder, YamlNode *node, unsigned depth) {
    AUTO_DONE(entries_done) Entries entries = {0};
    YamlNode *key, *value, *merge_key = NULL, *merged = NULL;
    int r;

    while ((r = build_child(builder, node, depth, &key)) > 0) {
        bool merges = key->plain && text_equal(key->text, "<<");
        r = check_key(key, merges ? merge_key : map_get(&entries.key_by_text, key->text),
                      builder->error);
        if (r >= 0)
            r = build_child(builder, node, depth, &value);
        if (r > 0 && merges) {
            merge_key = key;
            merged = value;
        } else if (r > 0)
            r = add_entry(&entries, key, value, builder->error);
        if (r < 0)
            return r;
    }
    if (r >= 0 && merged)
        r = merge(&entries, merge_key, merged, builder->error);
    if (r < 0)
        return r;

    node->kind = YAML_MAPPING;
    node->count = entries.keys.count;
    node->keys = keep(builder, &entries.keys);
    node->items = keep(builder, &entries.values);
    return node->keys && node->items ? 0 : out_of_memory(builder);
}

static int resolve_alias(Builder *builder, unsigned depth, YamlNode **ret) {
    const char *name = (const char *)builder->event.data.alias.anchor;
    YamlNode *node = map_get(&builder->anchors, name);

    if (!node)
        return error_at(builder->error, here(builder),
                        "*%.200s names no complete anchor earlier in this file", name);
    *ret = node;
    return account(builder, node->n_nodes, node->n_bytes, depth + node->height);
}

static int build_content(Builder *builder, YamlNode *node, unsigned depth) {
    if (builder->event.type == YAML_SCALAR_EVENT)
        return build_scalar(builder, node);
    if (builder->event.type == YAML_SEQUENCE_START_EVENT)
        return build_list(builder, node, depth);
    return build_mapping(builder, node, depth);
}

#define NODE_EVENT_FIELD(event, name)                                               \
    ((event).type == YAML_SCALAR_EVENT           ? (event).data.scalar.name         \
     : (event).type == YAML_SEQUENCE_START_EVENT ? (event).data.sequence_start.name \
                                                 : (event).data.mapping_start.name)

/* From the current event, which starts a node, to the one that ends it. */
static int build_node(Builder *builder, unsigned depth, YamlNode **ret) {
    if (builder->event.type == YAML_ALIAS_EVENT)
        return resolve_alias(builder, depth, ret);

    const char *anchor = (const char *)NODE_EVENT_FIELD(builder->event, anchor);
    const char *name = anchor ? arena_text(builder->arena, anchor) : NULL;
    YamlNode *node = arena_new(builder->arena, YamlNode, 1);
    if (!node || (anchor && !name))
        return out_of_memory(builder);
    *node = (YamlNode){.location = here(builder), .text = ""};

    size_t nodes_before = builder->n_nodes, bytes_before = builder->n_bytes;
    int r = check_tag(builder, NODE_EVENT_FIELD(builder->event, tag));
    if (r >= 0)
        r = account(builder, 1, 0, depth);
    if (r >= 0)
        r = build_content(builder, node, depth);
    if (r < 0)
        return r;
    node->n_nodes = builder->n_nodes - nodes_before;
    node->n_bytes = builder->n_bytes - bytes_before;

    /* Named only now, so that no node can hold itself. */
    if (name && map_put(&builder->anchors, name, node) < 0)
        return error_oom(builder->error);
    *ret = node;
    return 0;
}

/* A stray "---" makes an empty document, which is let pass. */
static int build_stream(Builder *builder, const YamlNode **ret) {
    YamlNode *root = arena_new(builder->arena, YamlNode, 1);
    if (!root)
        return out_of_memory(builder);
    *root = (YamlNode){.location = {builder->path, 1, 1}, .text = ""};

    while (builder->event.type != YAML_STREAM_END_EVENT) {
        bool at_document = builder->event.type == YAML_DOCUMENT_START_EVENT;
        YamlNode *document = NULL;
        int r = advance(builder);
        if (r >= 0 && at_document)
            r = build_node(builder, 1, &document);
        if (r < 0)
            return r;
        if (!document || document->kind == YAML_EMPTY)
            continue;
        if (root->kind != YAML_EMPTY)
            return error_at(builder->error, document->location,
                            "a file holds one document; remove the --- above this line");
        root = document;
    }
    *ret = root;
    return 0;
}

/* YAML allows tabs on a line that has nothing else, but libyaml takes them for indentation. */
static void clear_blank_lines(char *text) {
    for (char *line = text; *line != '\0'; line = strchr(line, '\n') + 1) {
        size_t length = strspn(line, " \t");
        if (line[length] == '\n')
            memset(line, ' ', length);
    }
}

static int parse_decoded(Arena *arena, const char *path, char *text, const YamlNode **ret,
                         Error *error) {
    AUTO_DONE(builder_done)
    Builder builder = {.arena = arena, .path = path, .text = text, .error = error};

    clear_blank_lines(text);
    if (!yaml_parser_initialize(&builder.parser))
        return error_oom(error);
    yaml_parser_set_input_string(&builder.parser, (const unsigned char *)text, strlen(text));
    return build_stream(&builder, ret);
}

int yaml_parse(Arena *arena, const char *path, const char *bytes, size_t size, const YamlNode **ret,
               Error *error) {
    if (size > YAML_FILE_SIZE_MAX)
        return error_set(error, EFBIG, "%s is larger than the limit of %zu MiB", path,
                         YAML_FILE_SIZE_MAX >> 20);

    AUTO_DONE(text_file_done) TextFile file = {0};
    int r = text_file_decode(path, bytes, size, &file, error);
    return r < 0 ? r : parse_decoded(arena, path, file.text, ret, error);
}

int yaml_parse_file(Arena *arena, const char *path, const YamlNode **ret, Error *error) {
    AUTO_DONE(text_file_done) TextFile file = {0};
    int r = text_file_read(path, YAML_FILE_SIZE_MAX, &file, error);
    return r < 0 ? r : parse_decoded(arena, path, file.text, ret, error);
}

const YamlNode *yaml_get(const YamlNode *mapping, const char *key) {
    for (size_t i = 0; mapping && mapping->kind == YAML_MAPPING && i < mapping->count; i++)
        if (text_equal(mapping->keys[i]->text, key))
            return mapping->items[i];
    return NULL;
}

bool yaml_is_null(const YamlNode *node) {
    return node->kind == YAML_EMPTY ||
           (node->plain && (text_equal(node->text, "~") || strcasecmp(node->text, "null") == 0));
}
