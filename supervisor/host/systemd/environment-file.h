/* The files of a unit's EnvironmentFile=, read as systemd.exec(5) describes them. */
#pragma once

#include "common/error.h"
#include "common/strv.h"

/* Assigns the file's variables. A file that systemd refuses is refused too, and assigns none. */
int environment_file_read(const char *path, StrvBuilder *environment, Error *error);
