#include "tracer/java-dump.h"

#include "common/text.h"
#include "common/vector.h"
#include "tracer/crowd.h"
#include "tracer/recursion.h"
#include "tracer/report.h"

#define LINES_SHOWN_MAX 96
#define DEADLOCK_HEADING "\nFound one Java-level deadlock:"
#define OWNED_HEADING "Locked ownable synchronizers:"

/* In the order in which they are shown. */
typedef enum Rank {
    RANK_HOLDS_UP,
    RANK_BLOCKED,
    RANK_HAS_FRAMES,
    RANK_OTHER,
    N_RANKS,
} Rank;

typedef struct JavaThread {
    char **lines; /* the heading, and then the body */
    size_t n_lines;
    uint64_t key;
    Rank rank;
    Crowd crowd;
} JavaThread;

typedef struct Dump {
    StrvBuilder lines;
    StrvBuilder contended; /* the locks that one thread has and another wants */
    JavaThread *threads;
    size_t n_threads;
    size_t capacity;
} Dump;

/* "<0x...>", or "" if the line is not about a lock. */
typedef struct Lock {
    char text[24];
} Lock;

static void dump_done(Dump *dump) {
    strv_builder_done(&dump->lines);
    strv_builder_done(&dump->contended);
    free(dump->threads);
}

void java_dump_add_text(char *text, StrvBuilder *lines) {
    for (const char *line; (line = strsep(&text, "\n"));) {
        if (text && text_ends_with(line, OWNED_HEADING) && text_after(text, "\t- None"))
            (void)strsep(&text, "\n");
        else if (line[0] != '\0')
            strv_addf(lines, "  %s%s", line[0] == '\t' ? "  " : "", line + (line[0] == '\t'));
    }
}

static Lock lock_in(const char *line) {
    const char *start = text_after(line, "    - ") ? strstr(line, "<0x") : NULL;
    Lock lock = {""};

    if (start)
        snprintf(lock.text, sizeof(lock.text), "%.*s", (int)strcspn(start, " "), start);
    return lock;
}

/* An idle thread parks too, but on something that nobody owns. */
static void find_contended(Dump *dump) {
    AUTO_DONE(strv_builder_done) StrvBuilder owned = {0};

    STRV_FOREACH(line, dump->lines.items)
        if (text_after(line, "    - <"))
            strv_add(&owned, lock_in(line).text);
    STRV_FOREACH(line, dump->lines.items) {
        Lock lock = lock_in(line);
        bool is_wanted =
            text_after(line, "    - waiting to ") ||
            (text_after(line, "    - parking ") && strv_contains(owned.items, lock.text));
        if (is_wanted && lock.text[0] && !strv_contains(dump->contended.items, lock.text))
            strv_add(&dump->contended, lock.text);
    }
}

static Rank rank_of(const char *line, bool is_contended) {
    if (is_contended)
        return text_after(line, "    - locked ") || text_after(line, "    - <") ? RANK_HOLDS_UP
                                                                                : RANK_BLOCKED;
    return text_after(line, "    at ") ? RANK_HAS_FRAMES : RANK_OTHER;
}

/* The address of a lock that nobody wants sets no thread apart. */
static void classify(const Dump *dump, JavaThread *thread) {
    thread->key = TEXT_HASH_START;
    thread->rank = RANK_OTHER;
    for (size_t i = 1; i < thread->n_lines; i++) {
        const char *line = thread->lines[i];
        Lock lock = lock_in(line);
        bool is_contended = lock.text[0] && strv_contains(dump->contended.items, lock.text);
        const char *kind = lock.text[0] && !is_contended ? strchr(line, '>') : NULL;
        Rank rank = rank_of(line, is_contended);
        thread->key = text_hash(thread->key, text_or(kind, line));
        thread->rank = MIN(thread->rank, rank);
    }
}

static int add_thread(Dump *dump, char **lines, size_t n_lines) {
    JavaThread own = {.lines = lines, .n_lines = n_lines};
    const char *quoted = lines[0] + strlen("  \"");
    char name[80];
    size_t i = 0;

    classify(dump, &own);
    while (i < dump->n_threads && dump->threads[i].key != own.key)
        i++;
    if (array_reserve(&dump->threads, &dump->capacity, i + 1, sizeof(own)) < 0)
        return -ENOMEM;
    if (i == dump->n_threads)
        dump->threads[dump->n_threads++] = own;
    snprintf(name, sizeof(name), "\"%.*s\"", (int)strcspn(quoted, "\""), quoted);
    crowd_add(&dump->threads[i].crowd, name);
    return 0;
}

/* A thread is a line that starts with its name in quotes, and the indented ones after that. */
static int find_threads(Dump *dump) {
    char **lines = dump->lines.items;
    int r = 0;

    for (size_t start = 0, end = 1; r >= 0 && start < dump->lines.count; start = end++) {
        while (end < dump->lines.count && text_after(lines[end], "   "))
            end++;
        if (text_after(lines[start], "  \""))
            r = add_thread(dump, lines + start, end - start);
    }
    return r;
}

static void describe_line(const void *userdata, size_t index, StrvBuilder *lines) {
    const JavaThread *thread = userdata;
    strv_add(lines, thread->lines[index + 1]);
}

static bool report_thread(const JavaThread *thread, size_t *room) {
    AUTO_DONE(strv_builder_done) StrvBuilder lines = {0};
    auto_free uint64_t *keys = calloc(thread->n_lines, sizeof(*keys));

    if (!keys)
        return false;
    for (size_t i = 1; i < thread->n_lines; i++)
        keys[i - 1] = text_hash(TEXT_HASH_START, thread->lines[i]);
    strv_add(&lines, thread->lines[0]);
    crowd_describe(&thread->crowd, &lines);
    recursion_fold(&(FrameList){keys, thread->n_lines - 1, false, describe_line, thread},
                   LINES_SHOWN_MAX, &lines);
    return report_if_room(lines.items, room);
}

/* Cuts it off the dump, and returns how much of the room it took: half at most. */
static size_t report_deadlocks(char *dump) {
    AUTO_DONE(strv_builder_done) StrvBuilder lines = {0};
    char *start = strstr(dump, DEADLOCK_HEADING);
    size_t room = ROOM_FOR_JAVA / 2;

    if (!start)
        return 0;
    *start = '\0';
    java_dump_add_text(start + 1, &lines);
    report_head(lines.items, &room);
    return ROOM_FOR_JAVA / 2 - room;
}

void java_dump_report(char *text) {
    AUTO_DONE(dump_done) Dump dump = {0};
    size_t n_left_out = 0;

    report_line("Java threads:");
    size_t room = ROOM_FOR_JAVA - report_deadlocks(text);
    java_dump_add_text(text, &dump.lines);
    find_contended(&dump);
    if (find_threads(&dump) < 0 || dump.lines.failed)
        report_note("Only part of the Java thread dump: out of memory.");
    for (Rank rank = RANK_HOLDS_UP; rank < N_RANKS; rank++)
        for (size_t i = 0; i < dump.n_threads; i++)
            if (dump.threads[i].rank == rank && !report_thread(&dump.threads[i], &room))
                n_left_out += dump.threads[i].crowd.size;
    report_left_out("Java threads", n_left_out);
}
