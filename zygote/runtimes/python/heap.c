#include "zygote/runtimes/python/heap.h"

#include "zygote/runtimes/python/glue.h"

/* CPython's allocator keeps small blocks in pools, one size to a pool. */
#define SIZE_STEP (2 * sizeof(void *))
#define SMALL_SIZE_MAX 512
#define PAGE 4096
/* For another allocator, which may never put blocks side by side. */
#define FILL_BYTES_MAX ((size_t)512 << 10)
/* A smaller request is not for an arena but for a stack of frames, which is soon freed. */
#define ARENA_SIZE_MIN ((size_t)256 << 10)
#define ARENA_GROUP ((size_t)16 << 20)

static PyObjectArenaAllocator usual;

/* CPython frees one with munmap(), which takes a part as well as a whole. */
static void *allocate_arena(void *context, size_t size) {
    static char *group;
    static size_t left;

    if (size < ARENA_SIZE_MIN || ARENA_GROUP % size != 0)
        return usual.alloc(context, size);
    if (left < size) {
        group = usual.alloc(context, ARENA_GROUP);
        left = group ? ARENA_GROUP : 0;
    }
    if (!group)
        return usual.alloc(context, size);
    left -= size;
    return group + left;
}

void heap_group_arenas(void) {
    PyObject_GetArenaAllocator(&usual);
    PyObject_SetArenaAllocator(&(PyObjectArenaAllocator){usual.ctx, allocate_arena, usual.free});
}

typedef struct Block {
    struct Block *previous;
} Block;

static Block *add_block(Block *last, size_t size) {
    Block *block = PyObject_Malloc(size);
    if (!block)
        return last;
    block->previous = last;
    return block;
}

void heap_fill_gaps(void) {
    static Block *filling;

    PyObject_SetArenaAllocator(&usual);
    for (size_t size = SIZE_STEP; size <= SMALL_SIZE_MAX; size += SIZE_STEP) {
        /* A long run of neighbours means that an empty pool has been reached. */
        for (size_t run = 0, total = 0; run < PAGE / 2 && total < FILL_BYTES_MAX; total += size) {
            uintptr_t next = (uintptr_t)filling + size;
            filling = add_block(filling, size);
            run = (uintptr_t)filling == next ? run + size : 0;
        }
    }
}

void heap_touch_ahead(void) {
    Block *last = NULL;

    for (size_t size = SIZE_STEP; size <= SMALL_SIZE_MAX; size += SIZE_STEP)
        for (size_t total = 0; total < PAGE; total += size)
            last = add_block(last, size);
    while (last) {
        Block *previous = last->previous;
        PyObject_Free(last);
        last = previous;
    }
}
