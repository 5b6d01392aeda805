/* sd_notify(3) and its watchdog, for a program or an ABI that has no libsystemd. */
#include <limits.h>

#include "common/parse.h"
#include "common/text.h"
#include "libzygote/internal.h"

static int notify(const char *state) {
    const char *address = secure_getenv("NOTIFY_SOCKET");
    if (text_is_empty(address))
        return 0;

    int r = unix_socket_send_text(address, state);
    return r < 0 ? r : 1;
}

int zygote_notify_ready(void) {
    return notify("READY=1");
}

int zygote_notify_watchdog(void) {
    return notify("WATCHDOG=1");
}

uint64_t zygote_watchdog_timeout(void) {
    const char *owner = secure_getenv("WATCHDOG_PID");
    const char *digits = secure_getenv("WATCHDOG_USEC");
    uint64_t pid;
    uint64_t timeout;

    if (owner && (parse_unsigned(owner, INT_MAX, &pid) < 0 || (pid_t)pid != getpid()))
        return 0;
    return digits && parse_unsigned(digits, UINT64_MAX, &timeout) >= 0 ? timeout : 0;
}
