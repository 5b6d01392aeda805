/*
 * Seccomp profiles, as zygote-seccomp(5) describes them. A profile is named "app", "system", or by
 * a file's absolute path. One filter covers both ABIs, since a process may execute either.
 */
#pragma once

#include "common/text-file.h"

typedef struct SyscallFilter SyscallFilter;

/* Whether that can name a profile. No file is opened. */
bool syscall_filter_name_is_valid(const char *name);

/*
 * Compiles the profile the first time, which takes milliseconds, and keeps it for the life of the
 * process. A zygote calls this ahead of its forks, so that profile_apply() finds the work done.
 * ret may be NULL.
 */
int syscall_filter_prepare(const char *name, const SyscallFilter **ret, Error *error);
bool syscall_filter_allows(const SyscallFilter *filter, const char *call);
/* Needs CAP_SYS_ADMIN or no-new-privileges. */
int syscall_filter_load(const SyscallFilter *filter, Error *error);
