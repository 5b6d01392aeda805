/* Memory for many small objects that all die together. */
#pragma once

#include "common/cleanup.h"

/* The cap behind every other limit: no input makes an arena hold more. */
#define ARENA_SIZE_MAX ((size_t)256 << 20)

typedef struct ArenaBlock ArenaBlock;

/* All zeroes is empty. */
typedef struct Arena {
    ArenaBlock *blocks;
    size_t size;
    bool full; /* a request was refused because of the cap */
} Arena;

/* Zeroed. Each returns NULL when out of memory or past the cap. */
void *arena_array(Arena *arena, size_t count, size_t element_size);
#define arena_new(arena, type, count) ((type *)arena_array(arena, count, sizeof(type)))
void *arena_copy(Arena *arena, const void *elements, size_t count, size_t element_size);
char *arena_text(Arena *arena, const char *text);
char **arena_strv(Arena *arena, char *const *strv);

void arena_done(Arena *arena);
