/* A stamp names a file as it is now, so that another process can tell later that it changed. */
#pragma once

#include <stdbool.h>

/* A new string, or NULL if the file cannot be examined. */
char *file_stamp(const char *path);
/* The same, but a file that does not exist has a stamp too, until it appears. */
char *file_stamp_or_absence(const char *path);
const char *file_stamp_path(const char *stamp);
/* False once the file has been replaced, written to or removed. */
bool file_stamp_is_current(const char *stamp);
