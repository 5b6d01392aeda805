/* The tree of processes, as /proc shows it. */
#pragma once

#include "common/process.h"

typedef struct Pids {
    pid_t *items;
    size_t count;
    size_t capacity;
} Pids;

void pids_done(Pids *pids);
/* False when out of memory. */
bool pids_add(Pids *pids, pid_t pid);
bool pids_contain(const Pids *pids, pid_t pid);

typedef struct TreeNode {
    pid_t parent;
    pid_t session;
    uint64_t born; /* in ticks */
    bool is_zombie;
    bool is_stopped;
} TreeNode;

int tree_read_node(pid_t pid, TreeNode *ret);
/* The clock of TreeNode.born. */
uint64_t tree_ticks(void);

typedef struct BootId {
    char text[37];
} BootId;

/* The kernel's, within which pids and ticks mean something. Empty if it cannot be read. */
BootId boot_id(void);

/* Adds them to the list. "proc" is an open /proc, for kernels that keep no list of children. */
void tree_list_children(DIR *proc, pid_t parent, Pids *children);
/*
 * Stops the process and all its descendants, and adds those that are new to the list. They then
 * neither fork nor reap, so the list stays whole and its pids stay theirs until tree_release().
 */
void tree_hold(DIR *proc, pid_t root, Pids *held);
/* Sends each the signal, and lets it go on. */
void tree_release(const Pids *held, int signal_number);
/*
 * Continues whichever of the process and its descendants is stopped. su stops itself when it has
 * seen its child held, and may get to that only after tree_release().
 */
void tree_wake(DIR *proc, pid_t root);
/*
 * Asks one process to stop. If that is a wrapper which only waits, the program behind it is asked:
 * su and runuser would kill theirs two seconds later, and a shell sits on SIGINT until it has
 * ended.
 */
void tree_ask_to_stop(DIR *proc, const Process *process, int signal_number);
