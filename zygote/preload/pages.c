#include "zygote/preload/pages.h"

#include <link.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/rseq.h>

#include "common/cleanup.h"

#define GAP_SIZE_MAX ((size_t)64 << 10)
/* Up to here, malloc() keeps a list for each size. */
#define EXACT_SIZE_MAX 1032
#define SIZE_STEP (2 * sizeof(void *))
#define HEAP_AHEAD ((size_t)48 << 10)
#define YOUNG_HEAP_MAX ((size_t)128 << 10)
#define VARIABLES_AHEAD ((size_t)32 << 10)
#define CODE_AHEAD ((size_t)2 << 20)
#define STACK_AHEAD ((size_t)24 << 10)
#define PAGE 4096

typedef struct Filling {
    struct Filling *previous;
} Filling;

/* Where what was allocated after preloading begins. */
static char *young_heap;

static void fill_gaps_of(size_t size, uintptr_t top) {
    static Filling *last;
    Filling *next;

    while ((next = malloc(size)) && (uintptr_t)next < top) {
        next->previous = last;
        last = next;
    }
    free(next);
}

void pages_tidy_heap(void) {
    (void)malloc_trim(0);

    /* Unless another allocator is in use, the heap ends in one free block. */
    struct mallinfo2 heap = mallinfo2();
    uintptr_t top = (uintptr_t)sbrk(0) - heap.keepcost;
    auto_free void *probe = malloc(GAP_SIZE_MAX);
    if (heap.arena == 0 || (uintptr_t)probe > (uintptr_t)sbrk(0) ||
        (uintptr_t)probe < top - heap.arena)
        return;

    for (size_t size = GAP_SIZE_MAX; size > EXACT_SIZE_MAX; size /= 2)
        fill_gaps_of(size, top);
    for (size_t size = EXACT_SIZE_MAX; size > SIZE_STEP; size -= SIZE_STEP)
        fill_gaps_of(size, top);
    young_heap = (char *)top;
}

void pages_touch(void *start, size_t size) {
    for (size_t offset = 0; start && offset < size;
         offset += PAGE - ((uintptr_t)start + offset) % PAGE)
        __atomic_fetch_add((volatile char *)start + offset, 0, __ATOMIC_RELAXED);
}

/* Linux before 5.14 refuses this, which only costs time. */
static void populate(uintptr_t start, uintptr_t end, int advice) {
    start &= ~((uintptr_t)getpagesize() - 1);
    (void)madvise((void *)start, end - start, advice);
}

static bool is_on_every_path(const char *name) {
    return name[0] == '\0' || strstr(name, "/libc.so") || strstr(name, "/ld-linux");
}

/* Its variables follow the part that is read-only once it is relocated. */
static int copy_variables(struct dl_phdr_info *object, size_t size, void *userdata) {
    uintptr_t start = 0;
    uintptr_t end = 0;

    for (int i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        uintptr_t segment_end = object->dlpi_addr + segment->p_vaddr + segment->p_memsz;
        if (segment->p_type == PT_GNU_RELRO)
            start = segment_end;
        if (segment->p_type == PT_LOAD)
            end = segment_end;
    }
    if (start != 0 && end > start && is_on_every_path(object->dlpi_name))
        populate(start, MIN(end, start + VARIABLES_AHEAD), MADV_POPULATE_WRITE);
    return 0;
}

void pages_touch_ahead(void) {
    char stack[STACK_AHEAD];
    auto_free char *heap = malloc(HEAP_AHEAD);

    explicit_bzero(stack, sizeof(stack));
    pages_touch(heap, HEAP_AHEAD);
    /* The first is for malloc's cache of small blocks. The kernel writes to the second on waking.
     */
    auto_free char *small = malloc(1);
    pages_touch(small, 1);
    pages_touch((char *)__builtin_thread_pointer() + __rseq_offset, 1);
    if (young_heap && (char *)sbrk(0) > young_heap)
        pages_touch(young_heap, MIN((size_t)((char *)sbrk(0) - young_heap), YOUNG_HEAP_MAX));
    dl_iterate_phdr(copy_variables, NULL);
}

static int map_code(struct dl_phdr_info *object, size_t size, void *libraries) {
    if (!is_on_every_path(object->dlpi_name) && !libraries_find(libraries, object->dlpi_name))
        return 0;
    for (int i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        uintptr_t start = object->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_LOAD)
            populate(start, start + MIN(segment->p_filesz, CODE_AHEAD), MADV_POPULATE_READ);
    }
    return 0;
}

void pages_map_code(Libraries *libraries) {
    dl_iterate_phdr(map_code, libraries);
}
