/* A watchdog device, fed from the loop itself. One that is not there is opened when it appears. */
#pragma once

#include <systemd/sd-event.h>

#include "common/error.h"
#include "common/usec.h"

typedef struct WatchdogDevice {
    char *path; /* NULL if none is wanted */
    usec_t timeout;
    int fd;
    usec_t interval;
    sd_event_source *timer;
    bool is_unfed;
    Error trouble;   /* why, if it is */
    int boot_status; /* WDIOF_ flags */
} WatchdogDevice;

#define WATCHDOG_DEVICE_NONE ((WatchdogDevice){.fd = -1})

/* Fails only for want of memory: services that run without it are worth more than none at all. */
int watchdog_device_open(WatchdogDevice *device, sd_event *event, const char *path, usec_t timeout);
/* Disarms it. */
void watchdog_device_close(WatchdogDevice *device);
/* What it says of the last reset. NULL if nothing, or if it has not been opened yet. */
const char *watchdog_device_boot_status(const WatchdogDevice *device);
