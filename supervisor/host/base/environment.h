/* The environment that services and commands start from. */
#pragma once

#include "common/strv.h"
#include "supervisor/config/properties.h"

/* The supervisor's own, less what its service manager meant for it alone. */
void environment_inherit(StrvBuilder *environment, const char *runtime_dir);
/* HOME, USER and LOGNAME of another user, in place of the supervisor's. */
void environment_describe_user(StrvBuilder *environment, uid_t uid);
int environment_assign_expanded(StrvBuilder *environment, const Properties *properties,
                                char *const *assignments, Error *error);
