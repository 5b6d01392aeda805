/* Executing a zygote, and saying what to do when that cannot be done. */
#pragma once

#include "supervisor/config/model.h"

int zygote_command_line(const ZygoteConfig *zygote, char ***ret, Error *error);
/* In the child. Each returns only if it fails. */
int zygote_execute(const ZygoteConfig *zygote, char **argv, Error *error);
int zygote_execute_emulated(const ZygoteConfig *zygote, char **argv, Error *error);
