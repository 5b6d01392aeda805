/* The names that people write for the parts of a profile, in any case. -EINVAL if unknown. */
#pragma once

#include "common/cleanup.h"

/* "CAP_KILL", "kill" or "5": the number of its bit. */
int parse_capability(const char *text, unsigned *ret);

typedef struct CapabilityText {
    char text[1024];
} CapabilityText;
/* "CAP_KILL, CAP_SYS_NICE" for a mask. */
CapabilityText capabilities_format(uint64_t mask);

/* "nofile", "RLIMIT_NOFILE", Android's "RLIM_NOFILE", or a number. */
int parse_resource(const char *text, int *ret);
/* "nofile". The resource is below RLIM_NLIMITS. */
const char *resource_name(int resource);
/* A number or a size ("64K"); "unlimited", "infinity" and "-1" are LIMIT_INFINITY. */
int parse_limit(const char *text, uint64_t *ret);

/* "rt" or "realtime", "be" or "best-effort", "idle": the class, for io_priority_make(). */
int parse_io_class(const char *text, int *ret);

#define IO_LEVEL_MAX 7

static inline int io_priority_make(int io_class, int level) {
    return io_class << 13 | level;
}

/* "other", "batch", "idle", "fifo" or "rr", with or without "SCHED_". */
int parse_scheduling_policy(const char *text, int *ret);

/* The MODE of --mount-external-MODE as a constant, or NULL if Android has no such mode. */
const char *storage_mode_find(const char *name);
