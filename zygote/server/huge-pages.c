#include "zygote/server/huge-pages.h"

#include <ctype.h>
#include <sys/mman.h>

#include "common/fs.h"
#include "common/text.h"

#define SETTINGS "/sys/kernel/mm/transparent_hugepage/"
#define HUGE_PAGE ((uintptr_t)2 << 20)
#define SMALL_PAGE_MIN 4096
/* Some allocators reserve terabytes, which would take minutes to look through. */
#define SPARSENESS_MAX 64

#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25 /* Linux 6.1 */
#endif

/* MADV_COLLAPSE itself does not heed "never". */
static bool are_enabled(void) {
    char text[64];

    if (file_read_short(AT_FDCWD, SETTINGS "enabled", text, sizeof(text)) < 0 ||
        strstr(text, "[never]"))
        return false;
    return file_read_short(AT_FDCWD, SETTINGS "hpage_pmd_size", text, sizeof(text)) > 0 &&
           strtoul(text, NULL, 10) == HUGE_PAGE;
}

/* The kernel would fill the holes with new memory. */
static bool is_nearly_full(void *block) {
    unsigned char is_resident[HUGE_PAGE / SMALL_PAGE_MIN];
    size_t n_pages = HUGE_PAGE / (size_t)getpagesize();
    size_t n_holes = 0;

    if (mincore(block, HUGE_PAGE, is_resident) < 0)
        return false;
    for (size_t i = 0; i < n_pages; i++)
        n_holes += !(is_resident[i] & 1);
    return n_holes <= n_pages / 8;
}

static void gather_in(const char *mapping, uint64_t used) {
    char *rest;

    uintptr_t start = strtoul(mapping, &rest, 16);
    uintptr_t end = strtoul(rest + 1, &rest, 16);
    if (!strstr(rest, " rw-p 00000000 00:00 0 ") || end - start < HUGE_PAGE ||
        used < (end - start) / SPARSENESS_MAX)
        return;
    for (start += -start % HUGE_PAGE; end - start >= HUGE_PAGE; start += HUGE_PAGE)
        if (is_nearly_full((void *)start))
            (void)madvise((void *)start, HUGE_PAGE, MADV_COLLAPSE);
}

void huge_pages_gather(void) {
    auto_fclose FILE *maps = are_enabled() ? fopen("/proc/self/smaps", "re") : NULL;
    auto_free char *line = NULL;
    char mapping[128] = "";
    size_t capacity = 0;

    /* A mapping's line is followed by its fields, whose names are in capitals. */
    while (maps && getline(&line, &capacity, maps) > 0)
        if (!isupper((unsigned char)line[0]))
            snprintf(mapping, sizeof(mapping), "%s", line);
        else if (text_after(line, "Anonymous:"))
            gather_in(mapping, strtoull(text_after(line, "Anonymous:"), NULL, 10) << 10);
}
