/* Gives a process a unit's user, groups, environment and directory, but not its sandbox. */
#pragma once

#include "common/launch/profile.h"
#include "supervisor/host/systemd/properties.h"

/* For a child: it reads files, and changes the calling process. */
int unit_context_enter(const UnitProperties *unit, const char *runtime_dir, ProfileUse use,
                       Error *error);
