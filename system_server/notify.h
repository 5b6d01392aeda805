/* sd_notify(3) and its watchdog, for an ABI that may have no libsystemd. As an example, this
 * folder uses nothing of the project but zygote.h. */
#pragma once

#include <stdint.h>

/* Does nothing without a service manager. */
void notify(const char *state);
/* The watchdog's timeout in microseconds, or 0 if this process has none. */
uint64_t notify_watchdog_timeout(void);
