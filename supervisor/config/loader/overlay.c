#include "supervisor/config/loader/overlay.h"

#include "common/map.h"
#include "common/text.h"

static const YamlNode when_key = {.kind = YAML_SCALAR, .text = "when"};
static const YamlNode *when_keys[] = {&when_key};

/* "restart: WORD" stands for "restart: {when: WORD}", and merges like it. */
static const YamlNode *spell_out_restart(const YamlNode **word, YamlNode *storage) {
    if ((*word)->kind != YAML_SCALAR || yaml_is_null(*word))
        return *word;
    *storage = (YamlNode){
        .kind = YAML_MAPPING,
        .count = 1,
        .location = (*word)->location,
        .text = "",
        .items = word,
        .keys = when_keys,
    };
    return storage;
}

static int overlay_value(Arena *arena, const char *key, const YamlNode **slot, const YamlNode *over,
                         Error *error) {
    const YamlNode *base = *slot;
    YamlNode spelt_out;

    /* An escalation is one choice, even when it is written as a mapping. */
    if (text_equal(key, "then")) {
        *slot = over;
        return 0;
    }
    if (text_equal(key, "restart") && over->kind == YAML_MAPPING)
        return overlay(arena, spell_out_restart(&base, &spelt_out), over, slot, error);
    if (text_equal(key, "restart") && base->kind == YAML_MAPPING)
        return overlay(arena, base, spell_out_restart(&over, &spelt_out), slot, error);
    return overlay(arena, base, over, slot, error);
}

static int merge(Arena *arena, const YamlNode *base, const YamlNode *over, const YamlNode **ret,
                 Error *error) {
    AUTO_DONE(map_done) Map slot_by_key = {0};
    YamlNode *merged = arena_copy(arena, base, 1, sizeof(YamlNode));
    const YamlNode **keys = arena_array(arena, base->count + over->count, sizeof(void *));
    const YamlNode **items = arena_array(arena, base->count + over->count, sizeof(void *));
    if (!merged || !keys || !items)
        return yaml_out_of_memory(arena, over->location, error);

    merged->keys = keys;
    merged->items = items;
    for (size_t i = 0; i < base->count; i++) {
        keys[i] = base->keys[i];
        items[i] = base->items[i];
        if (map_put(&slot_by_key, keys[i]->text, &items[i]) < 0)
            return error_oom(error);
    }
    for (size_t i = 0; i < over->count; i++) {
        const YamlNode **slot = map_get(&slot_by_key, over->keys[i]->text);
        if (!slot) {
            keys[merged->count] = over->keys[i];
            items[merged->count++] = over->items[i];
            continue;
        }
        int r = overlay_value(arena, over->keys[i]->text, slot, over->items[i], error);
        if (r < 0)
            return r;
    }
    *ret = merged;
    return 0;
}

int overlay(Arena *arena, const YamlNode *base, const YamlNode *over, const YamlNode **ret,
            Error *error) {
    bool onto_mapping = base && base->kind == YAML_MAPPING;

    if (onto_mapping && over->kind == YAML_MAPPING)
        return merge(arena, base, over, ret, error);
    *ret = onto_mapping && over->kind == YAML_EMPTY ? base : over;
    return 0;
}
