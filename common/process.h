/* Handles on processes, and a clean signal state for new ones. */
#pragma once

#include <sys/types.h>

#include "common/cleanup.h"

/* A pid for display, and a pidfd for everything else: a pid may be reused, a pidfd cannot. */
typedef struct Process {
    pid_t pid;
    int fd;
} Process;

#define PROCESS_NONE ((Process){.pid = 0, .fd = -1})

int process_open(pid_t pid, Process *ret);
void process_done(Process *process);
int process_signal(const Process *process, int number);
bool process_has_exited(const Process *process);
/* Whether the pidfd is for the pid, where someone else has supplied both. */
bool process_is_consistent(const Process *process);

/* For proc_ functions. It is right even where /proc belongs to another pid namespace. */
#define PROC_SELF ((pid_t)-2)

/* One short file of /proc/PID, NUL-terminated. Returns its length. */
int proc_read(pid_t pid, const char *name, char *buffer, size_t size);
/* An unsigned number from /proc/PID/stat, by its place in proc(5), from 4 up. */
int proc_stat_number(pid_t pid, int place, uint64_t *ret);
/* The same from its text, for a caller that wants several. */
#define PROC_STAT_SIZE 2048
int proc_stat_parse(const char *stat, int place, uint64_t *ret);
/* The next process in an open /proc, or 0 at the end. */
pid_t process_next(DIR *proc);

/* Whether the calling process runs under qemu-user, however that was started. */
bool process_is_emulated(void);

/* Default dispositions and an empty mask, whatever was inherited or installed. */
void signals_reset(void);
