/*
 * A YAML document as a tree that knows its locations. Aliases and merge keys are resolved, and
 * repeated keys refused. Every scalar stays text: reader.h gives it the type that its key calls
 * for.
 */
#pragma once

#include "supervisor/config/arena.h"
#include "supervisor/config/inputs.h"
#include "supervisor/config/location.h"

#define YAML_FILE_SIZE_MAX INPUT_SIZE_MAX
#define YAML_DEPTH_MAX 64
/* These two count an alias as all that it stands for. */
#define YAML_NODES_MAX 2000000U
#define YAML_TEXT_MAX (64U << 20)

typedef enum YamlKind {
    YAML_EMPTY, /* nothing was written: "key:", or an empty file */
    YAML_SCALAR,
    YAML_LIST,
    YAML_MAPPING,
} YamlKind;

typedef struct YamlNode YamlNode;

struct YamlNode {
    YamlKind kind;
    bool plain; /* a scalar without quotes or a tag */
    uint8_t height;
    unsigned count; /* of items; 0 for a scalar */
    Location location;
    const char *text;       /* "" for anything but a scalar */
    const YamlNode **items; /* a list's items, or a mapping's values */
    const YamlNode **keys;  /* a mapping's, all scalars */
    unsigned n_nodes;       /* in it and below it */
    unsigned n_bytes;
};

/* The tree lives in the arena and points to the path. The bytes are as a file would hold them. */
int yaml_parse(Arena *arena, const char *path, const char *bytes, size_t size, const YamlNode **ret,
               Error *error);
int yaml_parse_file(Arena *arena, const char *path, const YamlNode **ret, Error *error);

/* The value under a key, or NULL. Anything but a mapping, NULL included, has no keys. */
const YamlNode *yaml_get(const YamlNode *mapping, const char *key);
/* Nothing, ~ or null. Where text is wanted, the last two are text. */
bool yaml_is_null(const YamlNode *node);
/* The error for an allocation that the arena refused. */
static inline int yaml_out_of_memory(const Arena *arena, Location location, Error *error) {
    if (!arena->full)
        return error_oom(error);
    return error_at(error, location, "reading this far takes more than the limit of %zu MiB",
                    ARENA_SIZE_MAX >> 20);
}
