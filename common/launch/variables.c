#include "common/launch/variables.h"

#include <ctype.h>

#include "common/control/control.h"
#include "common/control/trace.h"
#include "common/text.h"

#define SOCKET_PREFIX "ANDROID_SOCKET_"

VariableName variable_for_socket(const char *name) {
    VariableName variable;

    snprintf(variable.text, sizeof(variable.text), SOCKET_PREFIX "%s", name);
    for (char *at = variable.text; *at != '\0'; at++)
        if (!isalnum((unsigned char)*at))
            *at = '_';
    return variable;
}

bool variable_is_from_init(const char *assignment) {
    static const char *const prefixes[] = {
        SOCKET_PREFIX,
        CONTROL_COPY_FD_VARIABLE "=",
        "LISTEN_FDNAMES=",
        "LISTEN_FDS=",
        "LISTEN_PID=",
        "NOTIFY_SOCKET=",
        "WATCHDOG_PID=",
        "WATCHDOG_USEC=",
        SERVICE_VARIABLE "=",
        CONTROL_CGROUP_VARIABLE "=",
        CONTROL_EMULATOR_VARIABLE "=",
        CONTROL_FD_VARIABLE "=",
        TRACE_SOCKET_VARIABLE "=",
    };
    return text_starts_with_any(assignment, prefixes, ARRAY_SIZE(prefixes));
}
