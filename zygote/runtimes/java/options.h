/* What a VM takes in as it starts, and whether it may then start ahead of its app. */
#pragma once

#include "zygote/runtimes/java/command.h"

/* Whether the VM, the JDK or the C library may read this NAME=VALUE before main runs. */
bool options_include_variable(const char *assignment);
/* Fails if an option acts as the VM starts. Sets the flag if one steers the JDK's initialisers. */
int options_allow_waiting(const JavaCommand *command, bool *is_cautious, Error *error);
