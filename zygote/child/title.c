#include "zygote/child/title.h"

#include <sys/prctl.h>

#include "common/process.h"
#include "common/strv.h"
#include "common/text.h"

#define COMM_LENGTH 15

/* struct prctl_mm_map, with the width that a 64-bit kernel expects of a 32-bit program too. */
typedef struct MemoryMap {
    uint64_t start_code, end_code, start_data, end_data, start_brk, brk, start_stack;
    uint64_t arg_start, arg_end, env_start, env_end, auxv;
    uint32_t auxv_size;
    int32_t exe_fd;
} MemoryMap;

static MemoryMap memory_map = {.exe_fd = -1};
static char *original;
static size_t original_size;

static void read_memory_map(void) {
    /* By their numbers in proc(5). */
    uint64_t *const fields[] = {
        [26] = &memory_map.start_code, [27] = &memory_map.end_code, [28] = &memory_map.start_stack,
        [45] = &memory_map.start_data, [46] = &memory_map.end_data, [47] = &memory_map.start_brk,
    };
    char stat[PROC_STAT_SIZE];

    if (proc_read(PROC_SELF, "stat", stat, sizeof(stat)) < 0)
        return;
    for (int place = 0; place < (int)ARRAY_SIZE(fields); place++)
        if (fields[place])
            (void)proc_stat_parse(stat, place, fields[place]);
}

void title_init(char **argv) {
    original = argv[0];
    for (char **word = argv; *word && *word == original + original_size; word++)
        original_size += strlen(*word) + 1;
    read_memory_map();
}

static size_t packed_size(char *const *words) {
    size_t size = 0;
    STRV_FOREACH(word, words)
        size += strlen(word) + 1;
    return size;
}

static char *pack(char *at, char *const *words) {
    STRV_FOREACH(word, words)
        at = stpcpy(at, word) + 1;
    return at;
}

/* Needs no privilege, but a kernel with checkpoint and restore. */
static bool point_kernel_at(char *const *words) {
    static char *block;

    char *fresh = malloc(packed_size(words) + packed_size(environ));
    if (!fresh)
        return false;
    char *environment = pack(fresh, words);
    memory_map.arg_start = (uintptr_t)fresh;
    memory_map.arg_end = memory_map.env_start = (uintptr_t)environment;
    memory_map.env_end = (uintptr_t)pack(environment, environ);
    memory_map.brk = (uintptr_t)sbrk(0);

    bool done = prctl(PR_SET_MM, PR_SET_MM_MAP, &memory_map, sizeof(memory_map), 0L) == 0;
    free(done ? block : fresh);
    if (done)
        block = fresh;
    return done;
}

static void overwrite_original(char *const *words) {
    auto_free char *line = strv_join(words, " ");
    if (!line || original_size < 2)
        return;

    memset(original, 0, original_size);
    snprintf(original, original_size - 1, "%s", line);
    /* Without a NUL at the very end, the kernel shows only the first string. */
    original[original_size - 1] = ' ';
}

/* As on Android, a long name with dots keeps its end, which tells packages apart. */
static const char *short_name(const char *name) {
    size_t length = strlen(name);
    bool keeps_end = length > COMM_LENGTH && strchr(name, '.') && !strchr(name, '@');
    return keeps_end ? name + length - COMM_LENGTH : name;
}

void title_set(const char *name, char *const *argv) {
    char *const named[] = {(char *)name, NULL};
    char *const *words = name ? named : argv;

    (void)prctl(PR_SET_NAME, name ? short_name(name) : basename(argv[0]), 0L, 0L, 0L);
    if (!point_kernel_at(words))
        overwrite_original(words);
}
