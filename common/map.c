#include "common/map.h"

#include "common/text.h"

static uint64_t mix(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 32;
}

/* Eight bytes at a time, unlike text_hash(): some keys are whole chains of causes. */
static size_t hash_key(const char *key) {
    size_t left = strlen(key);
    uint64_t hash = left;
    uint64_t word;

    for (; left >= sizeof(word); left -= sizeof(word), key += sizeof(word)) {
        memcpy(&word, key, sizeof(word));
        hash = mix(hash, word);
    }
    for (word = 0; left > 0; left--)
        word = word << 8 | (unsigned char)key[left - 1];
    return (size_t)mix(mix(hash, word), 0);
}

static MapEntry *find_slot(const Map *map, const char *key) {
    size_t mask = map->capacity - 1;
    size_t at = hash_key(key) & mask;

    while (map->entries[at].key && !text_equal(map->entries[at].key, key))
        at = (at + 1) & mask;
    return &map->entries[at];
}

static int grow(Map *map) {
    Map grown = {.capacity = MAX(map->capacity * 2, 8), .count = map->count};

    grown.entries = calloc(grown.capacity, sizeof(MapEntry));
    if (!grown.entries)
        return -ENOMEM;
    for (size_t i = 0; i < map->capacity; i++)
        if (map->entries[i].key)
            *find_slot(&grown, map->entries[i].key) = map->entries[i];
    free(map->entries);
    *map = grown;
    return 0;
}

void *map_get(const Map *map, const char *key) {
    return map->count > 0 ? find_slot(map, key)->value : NULL;
}

int map_put(Map *map, const char *key, void *value) {
    if (map->count * 2 >= map->capacity) {
        int r = grow(map);
        if (r < 0)
            return r;
    }
    MapEntry *slot = find_slot(map, key);
    map->count += slot->key == NULL;
    *slot = (MapEntry){key, value};
    return 0;
}

void map_done(Map *map) {
    free(map->entries);
    *map = (Map){0};
}
