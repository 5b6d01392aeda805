/*
 * A supervisor that is killed leaves its processes running. Its successor ends them, by a record
 * that names the supervisor's marks and its main processes: a line each, of one fixed size.
 */
#pragma once

#include "supervisor/host/process/table.h"

/* Ends the processes that the file names, and begins it anew for this supervisor. */
void predecessor_replace(ProcessTable *table, int record_fd, const char *path);
/* So that a successor finds it and its descendants, even if they have lost their mark. */
void predecessor_record(const ProcessTable *table, const Process *process, int stop_signal,
                        usec_t grace);
