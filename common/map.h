/* A hash table from strings to pointers. It owns neither; a key must outlive its entry. */
#pragma once

#include "common/cleanup.h"

typedef struct MapEntry {
    const char *key;
    void *value;
} MapEntry;

/* All zeroes is empty. */
typedef struct Map {
    MapEntry *entries;
    size_t capacity; /* a power of two */
    size_t count;
} Map;

/* NULL if the key is absent. */
void *map_get(const Map *map, const char *key);
/* Replaces an entry with an equal key. */
int map_put(Map *map, const char *key, void *value);
void map_done(Map *map);
