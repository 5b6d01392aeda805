/*
 * A mark says which run of which service a process descends from, with or without cgroups.
 *
 * It is the soft RLIMIT_LOCKS. Linux has ignored that limit since 2.4.25, yet keeps it across fork,
 * exec, setsid and changes of user, and shows it in /proc. A process can change its own mark, so
 * this is book-keeping and no boundary.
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
