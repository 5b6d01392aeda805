#include "supervisor/host/process/tree.h"

#include <limits.h>
#include <signal.h>
#include <time.h>

#include "common/fs.h"
#include "common/strv.h"
#include "common/usec.h"
#include "common/vector.h"

#define STAT_PARENT_FIELD 4
#define STAT_SESSION_FIELD 6
#define STAT_START_TIME_FIELD 22
#define WRAPPERS_MAX 8
#define CHILD_LIST_MAX ((size_t)1 << 20)

void pids_done(Pids *pids) {
    free(pids->items);
    *pids = (Pids){0};
}

bool pids_contain(const Pids *pids, pid_t pid) {
    for (size_t i = 0; i < pids->count; i++)
        if (pids->items[i] == pid)
            return true;
    return false;
}

bool pids_add(Pids *pids, pid_t pid) {
    if (array_reserve(&pids->items, &pids->capacity, pids->count + 1, sizeof(pid)) < 0)
        return false;
    pids->items[pids->count++] = pid;
    return true;
}

int tree_read_node(pid_t pid, TreeNode *ret) {
    char stat[PROC_STAT_SIZE];
    uint64_t parent, session, born;

    int r = proc_read(pid, "stat", stat, sizeof(stat));
    if (r < 0)
        return r;
    if (proc_stat_parse(stat, STAT_PARENT_FIELD, &parent) < 0 ||
        proc_stat_parse(stat, STAT_SESSION_FIELD, &session) < 0 ||
        proc_stat_parse(stat, STAT_START_TIME_FIELD, &born) < 0)
        return -ENODATA;

    char state = strrchr(stat, ')')[2];
    *ret = (TreeNode){(pid_t)parent, (pid_t)session, born, state == 'Z', state == 'T'};
    return 0;
}

BootId boot_id(void) {
    BootId id = {""};

    (void)file_read_short(AT_FDCWD, "/proc/sys/kernel/random/boot_id", id.text, sizeof(id.text));
    return id;
}

uint64_t tree_ticks(void) {
    struct timespec now = {0};

    (void)clock_gettime(CLOCK_BOOTTIME, &now);
    usec_t usec = (usec_t)now.tv_sec * USEC_PER_SEC + (usec_t)now.tv_nsec / 1000;
    return usec / (USEC_PER_SEC / (usec_t)sysconf(_SC_CLK_TCK));
}

/* The kernel's own lists, one for each thread, are far quicker than all of /proc. */
static bool read_lists(DIR *proc, pid_t parent, Pids *children) {
    char path[64];

    if (faccessat(dirfd(proc), "thread-self/children", F_OK, 0) < 0)
        return false;
    snprintf(path, sizeof(path), "/proc/%d/task", parent);
    auto_closedir DIR *threads = opendir(path);
    for (pid_t thread; threads && (thread = process_next(threads)) > 0;) {
        auto_free char *list = NULL;
        snprintf(path, sizeof(path), "%d/children", thread);
        if (file_read(dirfd(threads), path, CHILD_LIST_MAX, &list, NULL) < 0)
            continue;
        char *rest = list;
        for (pid_t pid; (pid = (pid_t)strtol(rest, &rest, 10)) > 0;)
            (void)pids_add(children, pid);
    }
    return true;
}

void tree_list_children(DIR *proc, pid_t parent, Pids *children) {
    TreeNode node;

    if (read_lists(proc, parent, children))
        return;
    rewinddir(proc);
    for (pid_t pid; (pid = process_next(proc)) > 0;)
        if (tree_read_node(pid, &node) >= 0 && node.parent == parent)
            (void)pids_add(children, pid);
}

static void hold(pid_t pid, Pids *held) {
    if (pid > 1 && pid != getpid() && !pids_contain(held, pid) && pids_add(held, pid))
        (void)kill(pid, SIGSTOP);
}

void tree_hold(DIR *proc, pid_t root, Pids *held) {
    size_t next = held->count;

    for (hold(root, held); next < held->count; next++) {
        AUTO_DONE(pids_done) Pids children = {0};
        tree_list_children(proc, held->items[next], &children);
        for (size_t i = 0; i < children.count; i++)
            hold(children.items[i], held);
    }
}

static bool runs_one_of(pid_t pid, char *const *programs) {
    char link[32];
    char path[PATH_MAX] = "";

    snprintf(link, sizeof(link), "/proc/%d/exe", pid);
    return readlink(link, path, sizeof(path) - 1) > 0 && strv_contains(programs, basename(path));
}

static bool is_su(pid_t pid) {
    return runs_one_of(pid, (char *[]){"su", "runuser", NULL});
}

static bool has_child_among(pid_t parent, const Pids *pids) {
    TreeNode node;

    for (size_t i = 0; i < pids->count; i++)
        if (tree_read_node(pids->items[i], &node) >= 0 && node.parent == parent)
            return true;
    return false;
}

void tree_release(const Pids *held, int signal_number) {
    /* Children first, since their parents' going on is what frees their pids. */
    for (size_t i = held->count; i-- > 0;) {
        pid_t pid = held->items[i];
        if (signal_number == SIGKILL || !is_su(pid) || !has_child_among(pid, held))
            (void)kill(pid, signal_number);
        if (signal_number != SIGKILL)
            (void)kill(pid, SIGCONT);
    }
}

void tree_wake(DIR *proc, pid_t root) {
    AUTO_DONE(pids_done) Pids found = {0};
    TreeNode node;

    (void)pids_add(&found, root);
    for (size_t i = 0; i < found.count; i++) {
        AUTO_DONE(process_done) Process process = PROCESS_NONE;
        pid_t pid = found.items[i];
        if (process_open(pid, &process) < 0 || tree_read_node(pid, &node) < 0 ||
            (i > 0 && !pids_contain(&found, node.parent)))
            continue;
        if (node.is_stopped)
            (void)process_signal(&process, SIGCONT);
        tree_list_children(proc, pid, &found);
    }
}

static void ask_to_stop(DIR *proc, const Process *process, int signal_number, int depth) {
    AUTO_DONE(pids_done) Pids children = {0};
    bool is_impatient = is_su(process->pid);
    bool is_deaf =
        signal_number == SIGINT && runs_one_of(process->pid, (char *[]){"dash", "bash", NULL});
    TreeNode node;

    /*
     * A stopped process acts on no other signal until it is continued. One that runs gets SIGCONT
     * first, since a later one could cancel the SIGSTOP with which its leak checker or crash
     * reporter attaches to it, and so make it hang.
     */
    bool is_stopped = tree_read_node(process->pid, &node) >= 0 && node.is_stopped;
    if (!is_stopped)
        (void)process_signal(process, SIGCONT);
    if ((is_impatient || is_deaf) && depth < WRAPPERS_MAX)
        tree_list_children(proc, process->pid, &children);
    if (!is_impatient || children.count == 0)
        (void)process_signal(process, signal_number);
    for (size_t i = 0; i < children.count; i++) {
        AUTO_DONE(process_done) Process child = PROCESS_NONE;
        if (process_open(children.items[i], &child) >= 0 && tree_read_node(child.pid, &node) >= 0 &&
            node.parent == process->pid)
            ask_to_stop(proc, &child, signal_number, depth + 1);
    }
    if (is_stopped)
        (void)process_signal(process, SIGCONT);
}

void tree_ask_to_stop(DIR *proc, const Process *process, int signal_number) {
    ask_to_stop(proc, process, signal_number, 0);
}
