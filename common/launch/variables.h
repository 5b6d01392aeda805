/* The environment variables by which an init addresses one process, and not its descendants. */
#pragma once

#include <limits.h>
#include <stdbool.h>

#define SERVICE_VARIABLE "ZYGOTE_SERVICE"
/* Tells a stand-in that the zygote that it plays starts warm. */
#define WARM_STAND_IN_VARIABLE "ZYGOTE_WARM_START"

typedef struct VariableName {
    char text[NAME_MAX + 32];
} VariableName;

/* Android's: ANDROID_SOCKET_, then the name with _ for all but letters and digits. */
VariableName variable_for_socket(const char *name);

/* Whether NAME=VALUE is about its sockets, notifications, watchdog or control socket. */
bool variable_is_from_init(const char *assignment);
