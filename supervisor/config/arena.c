#include "supervisor/config/arena.h"

#include "common/strv.h"

/* ASan sees an overrun only if each object has a block to itself. */
#if defined(__SANITIZE_ADDRESS__) || defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
#define BLOCK_SIZE ((size_t)0)
#else
#define BLOCK_SIZE ((size_t)32 * 1024)
#endif
#define ALIGNMENT sizeof(uint64_t)

struct ArenaBlock {
    ArenaBlock *next;
    size_t size;
    size_t used;
    _Alignas(ALIGNMENT) char data[];
};

static ArenaBlock *add_block(Arena *arena, size_t wanted) {
    bool dedicated = wanted > BLOCK_SIZE / 4;
    size_t size = dedicated ? wanted : BLOCK_SIZE;
    if (size > ARENA_SIZE_MAX - arena->size) {
        arena->full = true;
        return NULL;
    }
    ArenaBlock *block = calloc(1, sizeof(ArenaBlock) + size);
    if (!block)
        return NULL;
    block->size = size;
    arena->size += size;

    /* A large object goes second, so that the room left in the first block is still used. */
    ArenaBlock **link = dedicated && arena->blocks ? &arena->blocks->next : &arena->blocks;
    block->next = *link;
    *link = block;
    return block;
}

void *arena_array(Arena *arena, size_t count, size_t element_size) {
    size_t size;
    if (__builtin_mul_overflow(count, element_size, &size) || size > ARENA_SIZE_MAX) {
        arena->full = true;
        return NULL;
    }
    size = roundup(size, ALIGNMENT);

    ArenaBlock *block = arena->blocks;
    if (!block || size > block->size - block->used)
        block = add_block(arena, size);
    if (!block)
        return NULL;
    block->used += size;
    return block->data + block->used - size;
}

void *arena_copy(Arena *arena, const void *elements, size_t count, size_t element_size) {
    void *copy = arena_array(arena, count, element_size);
    return copy && count > 0 ? memcpy(copy, elements, count * element_size) : copy;
}

char *arena_text(Arena *arena, const char *text) {
    return arena_copy(arena, text, strlen(text) + 1, 1);
}

char **arena_strv(Arena *arena, char *const *strv) {
    size_t count = strv_length(strv);
    char **copy = arena_new(arena, char *, count + 1);

    for (size_t i = 0; copy && i < count; i++) {
        copy[i] = arena_text(arena, strv[i]);
        if (!copy[i])
            return NULL;
    }
    return copy;
}

void arena_done(Arena *arena) {
    while (arena->blocks) {
        ArenaBlock *block = arena->blocks;
        arena->blocks = block->next;
        free(block);
    }
    *arena = (Arena){0};
}
