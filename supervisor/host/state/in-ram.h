/* Whether a reboot would lose a file that has just been written. */
#pragma once

#include <stdbool.h>

/* Also if that cannot be told. */
bool file_is_in_ram(const char *path);
