/* What ps shows of a process that runs its target without exec. */
#pragma once

/* Notes where the kernel keeps the command line. Nothing may point into main's argv afterwards. */
void title_init(char **argv);

/* Sets comm, and makes cmdline the name, or else argv. Where it can, /proc shows environ too. */
void title_set(const char *name, char *const *argv);
