/*
 * A mark says which run of which service an orphan descends from, with or without cgroups.
 *
 * It is the soft RLIMIT_LOCKS. Linux has ignored that limit since 2.4.25, yet keeps it across fork,
 * exec, setsid and changes of user, and shows it in /proc. PAM resets every limit, so a mark also
 * has an echo in the timer slack, which nothing resets: a few microseconds off the default of 50.
 * A process can change both, so this is book-keeping and no boundary.
 */
#pragma once

#include <stdint.h>
#include <sys/types.h>

/* The high half is random for each supervisor, and the low half counts its starts. */
typedef uint64_t Mark;

#define MARK_NONE ((Mark)0)

static inline Mark mark_make(uint32_t supervisor, uint32_t serial) {
    return (Mark)supervisor << 32 | serial;
}

static inline uint32_t mark_supervisor(Mark mark) {
    return (uint32_t)(mark >> 32);
}

int mark_set(Mark mark);
/* MARK_NONE if the process has none, or is gone. */
Mark mark_of(pid_t pid);

/* Never 0. Two marks have the same one if their serials differ by a multiple of 16384. */
unsigned mark_echo(Mark mark);
/* 0 if it has none. Only a holder of CAP_SYS_NICE can tell. */
unsigned mark_echo_of(pid_t pid);
