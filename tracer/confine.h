/* What the tracer reads is under the process's control, so it gives up its own rights first. */
#pragma once

#include <sys/types.h>

#include "common/error.h"

/* Takes on the ids of that process, with no capability. */
int confine_to_user_of(pid_t pid, Error *error);
/* From here on it can read files and the threads that it holds, and write to what it has open. */
int confine_to_reading(Error *error);
