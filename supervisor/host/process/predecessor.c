#include "supervisor/host/process/predecessor.h"

#include <poll.h>
#include <sys/random.h>
#include <sys/stat.h>

#include "common/fs.h"
#include "common/log.h"
#include "common/text.h"
#include "common/vector.h"
#include "supervisor/host/process/tree.h"

/* The first line has the nonce, and the second says where pids and ticks mean anything. */
#define LINE_SIZE 64
#define GRACE_MIN (5 * USEC_PER_SEC)
/* No service runs meanwhile. */
#define GRACE_MAX (2 * USEC_PER_MINUTE)
#define KILL_TIMEOUT (10 * USEC_PER_SEC)
#define WAKE_INTERVAL_MSEC 100
#define RECORD_SIZE_MAX ((size_t)64 << 20)

typedef struct Line {
    char text[LINE_SIZE];
} Line;

static bool write_line(int fd, int number, const char *text) {
    char line[LINE_SIZE + 1];

    snprintf(line, sizeof(line), "%-*.*s\n", LINE_SIZE - 1, LINE_SIZE - 1, text);
    return pwrite(fd, line, LINE_SIZE, (off_t)number * LINE_SIZE) == LINE_SIZE;
}

static Line this_boot(void) {
    struct stat pid_namespace = {0};
    Line line;

    (void)stat("/proc/self/ns/pid", &pid_namespace);
    snprintf(line.text, sizeof(line.text), "%s %ju ", boot_id().text,
             (uintmax_t)pid_namespace.st_ino);
    return line;
}

void predecessor_record(const ProcessTable *table, const Process *process, int stop_signal,
                        usec_t grace) {
    Line line;

    /* No two of them have the same descriptor, and a stale line names nobody. */
    snprintf(line.text, sizeof(line.text), "%d %ju %d %ju", process->pid, (uintmax_t)tree_ticks(),
             stop_signal, (uintmax_t)MIN(grace, GRACE_MAX));
    (void)write_line(table->record_fd, 2 + process->fd, line.text);
}

static void find_marked(DIR *proc, uint32_t nonce, Pids *found) {
    TreeNode node;

    rewinddir(proc);
    for (pid_t pid; (pid = process_next(proc)) > 0;)
        if (mark_supervisor(mark_of(pid)) == nonce && tree_read_node(pid, &node) >= 0 &&
            !node.is_zombie)
            (void)pids_add(found, pid);
}

typedef struct Victims {
    Process *items;
    size_t count;
    size_t capacity;
} Victims;

static void victims_done(Victims *victims) {
    for (size_t i = 0; i < victims->count; i++)
        process_done(&victims->items[i]);
    free(victims->items);
    *victims = (Victims){0};
}

/* To the root and its descendants, unless they are victims already. */
static void strike(DIR *proc, pid_t root, int signal_number, Victims *victims) {
    AUTO_DONE(pids_done) Pids held = {0};

    for (size_t i = 0; i < victims->count; i++)
        if (victims->items[i].pid == root)
            return;
    tree_hold(proc, root, &held);
    for (size_t i = 0; i < held.count; i++)
        if (array_reserve(&victims->items, &victims->capacity, victims->count + 1,
                          sizeof(Process)) >= 0)
            victims->count += process_open(held.items[i], &victims->items[victims->count]) >= 0;
    tree_release(&held, signal_number);
}

/* Each gets its own stop signal. Returns the longest of their graces. */
static usec_t ask_recorded(DIR *proc, const char *record, size_t size, Victims *victims) {
    usec_t grace = GRACE_MIN;
    TreeNode node;

    if (size < 2 * LINE_SIZE || !text_after(record + LINE_SIZE, this_boot().text))
        return grace;
    for (size_t at = 2 * LINE_SIZE; at + LINE_SIZE <= size; at += LINE_SIZE) {
        char *rest;
        pid_t pid = (pid_t)strtol(record + at, &rest, 10);
        /* Whoever has the pid now and was born before it was written is the one that had it. */
        if (pid <= 1 || tree_read_node(pid, &node) < 0 || node.is_zombie ||
            node.born > strtoull(rest, &rest, 10))
            continue;
        strike(proc, pid, (int)strtol(rest, &rest, 10), victims);
        usec_t its_own = strtoull(rest, NULL, 10);
        grace = MAX(grace, MIN(its_own, GRACE_MAX));
    }
    return grace;
}

static void await_one(DIR *proc, const Process *victim, usec_t deadline) {
    struct pollfd end = {victim->fd, POLLIN};

    while (poll(&end, 1, MIN(usec_poll_timeout(deadline), WAKE_INTERVAL_MSEC)) == 0 &&
           usec_now() < deadline)
        tree_wake(proc, victim->pid);
}

static void await(DIR *proc, const Victims *victims, usec_t deadline, Pids *survivors) {
    for (size_t i = 0; i < victims->count; i++)
        await_one(proc, &victims->items[i], deadline);
    for (size_t i = 0; i < victims->count; i++)
        if (!process_has_exited(&victims->items[i]))
            (void)pids_add(survivors, victims->items[i].pid);
}

static void report_kill(pid_t pid, usec_t grace) {
    char name[32] = "";

    (void)proc_read(pid, "comm", name, sizeof(name));
    log_warning("killed %.*s (pid %d), which had not stopped after %s", (int)strcspn(name, "\n"),
                name, pid, usec_format(grace).text);
}

static void clear_up(DIR *proc, const char *record, size_t size) {
    AUTO_DONE(victims_done) Victims victims = {0};
    AUTO_DONE(pids_done) Pids left = {0};
    uint32_t nonce = (uint32_t)strtoul(record, NULL, 10);

    if (!nonce_is_plausible(nonce))
        return;
    /* Before any signal, so that it misses what they start in order to save. */
    find_marked(proc, nonce, &left);
    usec_t grace = ask_recorded(proc, record, size, &victims);
    for (size_t i = 0; i < left.count; i++)
        strike(proc, left.items[i], SIGTERM, &victims);
    if (victims.count > 0)
        log_warning("the last supervisor did not stop; waiting up to %s for %zu of its processes",
                    usec_format(grace).text, victims.count);

    usec_t deadline = usec_now() + grace;
    for (bool is_first = true; victims.count > 0; is_first = false) {
        left.count = 0;
        await(proc, &victims, deadline, &left);
        if (!is_first && usec_now() >= deadline)
            return;
        for (size_t i = 0; is_first && i < left.count; i++)
            report_kill(left.items[i], grace);
        find_marked(proc, nonce, &left);
        victims_done(&victims);
        for (size_t i = 0; i < left.count; i++)
            strike(proc, left.items[i], SIGKILL, &victims);
        if (is_first)
            deadline = usec_now() + KILL_TIMEOUT;
    }
}

static bool begin_record(ProcessTable *table) {
    uint32_t random = (uint32_t)usec_now() ^ (uint32_t)getpid() << 16;
    Line line;

    (void)!getrandom(&random, sizeof(random), GRND_INSECURE);
    table->nonce = (random >> 2) | UINT32_C(1) << 30;
    snprintf(line.text, sizeof(line.text), "%u", table->nonce);
    return ftruncate(table->record_fd, 0) == 0 && write_line(table->record_fd, 0, line.text) &&
           write_line(table->record_fd, 1, this_boot().text);
}

void predecessor_replace(ProcessTable *table, int record_fd, const char *path) {
    auto_free char *record = NULL;
    size_t size;

    if (fd_read_all(record_fd, RECORD_SIZE_MAX, &record, &size) >= 0)
        clear_up(table->proc, record, size);
    table->record_fd = record_fd;
    if (!begin_record(table))
        log_warning("cannot write to %s: if this supervisor is killed, the next one will not find "
                    "its processes",
                    path);
}
