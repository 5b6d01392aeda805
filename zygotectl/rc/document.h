/* The YAML that the importer writes. libyaml's emitter cannot write comments. */
#pragma once

#include "zygotectl/rc/line.h"

typedef struct Entry Entry;

/* A key, a list's item, or a comment. */
struct Entry {
    const char *key;     /* NULL for an item */
    const char *value;   /* as YAML; with children, what stands for none of them: [] or {} */
    const char *aside;   /* a comment after the value, or NULL */
    const RcLine *shown; /* if set, this is only a comment: that line and its remark */
    RcLine *origin;      /* the line that gave the value, or NULL */
    bool spaced;         /* an empty line goes before it */
    size_t n_values;     /* children other than comments */
    Entry *first, *last, *next;
    Entry *last_keyed, *previous_keyed;
};

/* Adds a child, even if it has one with that key. */
Entry *entry_add(Arena *arena, Entry *parent, const char *key, const char *value);
/* NULL if there is no such child. */
Entry *entry_find(const Entry *parent, const char *key);
/* The child with that key, which is added with this value if there is none. */
Entry *entry_get(Arena *arena, Entry *parent, const char *key, const char *value);
/* The same, for a value that a line gives. An earlier line's value is replaced, and so lost. */
Entry *entry_set(Arena *arena, Entry *parent, const char *key, const char *value, RcLine *line);
/* Adds a mapping that was put together apart from the document. */
Entry *entry_adopt(Arena *arena, Entry *parent, const char *key, const Entry *mapping);
/* Adds the line as a comment, if it has a remark and is not shown already. */
void entry_show(Arena *arena, Entry *parent, RcLine *line);

/* As print_yaml_text() would write them. */
const char *spell_text(Arena *arena, const char *text);
const char *spell_list(Arena *arena, char *const *texts);
/* An item of a list of commands: one string where that needs no inner quotes, else a list. */
const char *spell_command(Arena *arena, char *const *words);

/* Writes the root's children. -EFBIG past max_size. */
int document_format(const Entry *root, size_t max_size, char **ret);
