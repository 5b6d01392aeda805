/*
 * From a YAML tree to C structures, by tables. The table decides each value's type:
 *
 *     static const YamlField step_fields[] = {
 *         {"wait", yaml_read_duration, offsetof(Step, wait)},
 *         {"times", yaml_read_unsigned, offsetof(Step, times), .min = 1, .max = 100},
 *         {0},
 *     };
 *     r = yaml_read_fields(&reader, node, step_fields, &step);
 *
 * Set defaults first: a key that is absent or has no value leaves its slot alone. An unknown key is
 * refused with the nearest valid one, unless it starts with "x-": those hold templates for aliases.
 */
#pragma once

#include <stddef.h>

#include "supervisor/config/properties.h"
#include "supervisor/config/yaml/tree.h"

typedef struct YamlReader {
    Arena *arena;                 /* gets all that is read, so the tree may go first */
    const Properties *properties; /* for ${name} in values; NULL leaves them as they are */
    Error *error;
    void *context; /* for the caller's own read functions */
} YamlReader;

typedef struct YamlField YamlField;
typedef int YamlRead(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot);

struct YamlField {
    const char *key;
    YamlRead *read; /* NULL accepts the key, for the caller to fetch with yaml_get() */
    size_t offset;  /* of the slot */
    const void *detail;
    int64_t min;
    int64_t max;
    bool required;
};

/* "FILE:LINE:COLUMN: cause", and -EINVAL. */
#define yaml_fail(reader, node, ...) error_at((reader)->error, (node)->location, __VA_ARGS__)
#define yaml_oom(reader, node) \
    yaml_out_of_memory((reader)->arena, (node)->location, (reader)->error)

/* Reads the keys in the table's order. */
int yaml_read_fields(YamlReader *reader, const YamlNode *node, const YamlField *fields,
                     void *object);

/* The comment gives the slot's type. */
YamlRead yaml_read_text;     /* const char * */
YamlRead yaml_read_name;     /* const char *, never "" */
YamlRead yaml_read_late;     /* const char *, with its ${name} checked but not expanded */
YamlRead yaml_read_names;    /* char **, from a list or from one value; none is "" */
YamlRead yaml_read_boolean;  /* bool */
YamlRead yaml_read_int;      /* int, from min to max */
YamlRead yaml_read_unsigned; /* unsigned, from min to max */
YamlRead yaml_read_duration; /* usec_t */
YamlRead yaml_read_size;     /* uint64_t, in bytes */
YamlRead yaml_read_mode;     /* mode_t */
YamlRead yaml_read_signal;   /* int */
YamlRead yaml_read_choice;   /* an enum: the index in detail, which is names and then NULL */
YamlRead yaml_read_section;  /* a structure; detail is its table */

/* For read functions of one's own. The field only gives errors their key. */

/* Succeeds for a mapping, and for null, which has no keys. */
int yaml_expect_mapping(YamlReader *reader, const YamlNode *node, const YamlField *field);
/* A list's items. Null has none, and anything else stands for a list of itself. */
size_t yaml_length(const YamlNode *node);
const YamlNode *yaml_item(const YamlNode *node, size_t index);
/* Reads each item into a new array, which has one more, zeroed, element at its end. */
int yaml_read_array(YamlReader *reader, const YamlNode *node, const YamlField *field,
                    YamlRead *read_item, size_t item_size, void *ret_array, size_t *ret_count);
/* "KEY: 'TEXT' is not WANTED", or "is out of range" if the code is -ERANGE. */
int yaml_refuse(YamlReader *reader, const YamlNode *node, const YamlField *field, int code,
                const char *text, const char *wanted);
/* Reads text and gives it to a parser in the style of common/parse.h. */
#define YAML_READ_PARSED(reader, node, field, parse, slot, wanted)                  \
    ({                                                                              \
        const char *parsed_text;                                                    \
        int parsed = yaml_read_text(reader, node, field, &parsed_text);             \
        if (parsed >= 0 && (parsed = parse(parsed_text, slot)) < 0)                 \
            parsed = yaml_refuse(reader, node, field, parsed, parsed_text, wanted); \
        parsed;                                                                     \
    })
/* "unknown WHAT 'TEXT'", with the nearest of the names, or else all of them. Each element of the
 * table starts with its name, and the last one's is NULL. */
int yaml_refuse_unknown(YamlReader *reader, const YamlNode *node, const char *what,
                        const char *text, const void *table, size_t element_size);
