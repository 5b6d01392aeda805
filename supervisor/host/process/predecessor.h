/* A supervisor that is killed leaves its processes running. Its successor ends them. */
#pragma once

#include "supervisor/host/process/table.h"

/* The file names the marks of the last supervisor's processes, and from now on of this one's. */
void predecessor_replace(ProcessTable *table, int record_fd, const char *path);
