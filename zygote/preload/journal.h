/*
 * What preloaded code asks of the C library as it is loaded. A runtime learns from this what its
 * preload depends on. The files that the code makes are its belongings: its clean-up may run in an
 * app, for what the app wrote, but must leave those to the zygote.
 */
#pragma once

#include "zygote/runtimes/runtime.h"

/* Only the calling thread is recorded. */
void journal_record(bool on);
/* Leaves errno alone. */
void journal_note(Consulted kind, const char *name);
/* How often something could not be written or made, for want of the right. */
unsigned journal_count_refusals(void);
/* As RuntimeSettings has them. */
StrvBuilder *journal_entries(void);
/* The files and directories that were read or looked for since the last call, with repeats. */
StrvBuilder journal_take_files(void);

void belongings_protect(bool on);
/* Whether removing the file must be left out now. */
bool belongings_are_protected(int dir_fd, const char *path);
