#include "supervisor/host/notify/watchdog-device.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/watchdog.h>
#include <sys/ioctl.h>

#include "common/log.h"
#include "supervisor/host/base/watch.h"

#define FEEDS_PER_TIMEOUT 3
/* Firmware may have armed it already, so a driver that loads late must not wait long. */
#define REOPEN_INTERVAL (500 * USEC_PER_MSEC)

/* Hardware rounds the timeout, or has a fixed one; what counts is the one that it reports. */
static usec_t negotiate_timeout(const WatchdogDevice *device) {
    int seconds = (int)MIN(MAX(device->timeout / USEC_PER_SEC, 1), INT_MAX);

    if (ioctl(device->fd, WDIOC_SETTIMEOUT, &seconds) < 0) {
        if (!device->is_unfed)
            log_warning("cannot set the timeout of %s: %s", device->path, strerror(errno));
        (void)ioctl(device->fd, WDIOC_GETTIMEOUT, &seconds);
    }
    return (usec_t)MAX(seconds, 1) * USEC_PER_SEC;
}

static int open_device(WatchdogDevice *device, Error *error) {
    device->fd = open(device->path, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (device->fd < 0)
        return error_errno(error, errno, "cannot open the watchdog device %s", device->path);
    device->interval = negotiate_timeout(device) / FEEDS_PER_TIMEOUT;
    (void)ioctl(device->fd, WDIOC_GETBOOTSTATUS, &device->boot_status);
    return 0;
}

static int feed(WatchdogDevice *device, Error *error) {
    int r = device->fd < 0 ? open_device(device, error) : 0;
    if (r < 0 || write(device->fd, ".", 1) >= 0)
        return r;
    /* Its driver may have been unbound, and then a new node takes its place. */
    close_fd(&device->fd);
    return error_errno(error, errno, "cannot feed the watchdog device %s", device->path);
}

static int on_timer(sd_event_source *source, usec_t time, void *userdata) {
    WatchdogDevice *device = userdata;
    bool is_unfed = feed(device, &device->trouble) < 0;

    if (is_unfed && !device->is_unfed)
        log_error("%s; trying again until it works", device->trouble.text);
    else if (!is_unfed && device->is_unfed)
        log_info("the watchdog device %s is now being fed", device->path);
    device->is_unfed = is_unfed;
    return watch_move(source, usec_now() + (is_unfed ? REOPEN_INTERVAL : device->interval));
}

int watchdog_device_open(WatchdogDevice *device, sd_event *event, const char *path,
                         usec_t timeout) {
    device->path = strdup(path);
    device->timeout = timeout;
    if (!device->path || watch_time(event, USEC_INFINITY, on_timer, device, &device->timer) < 0)
        return -ENOMEM;
    return on_timer(device->timer, 0, device);
}

void watchdog_device_close(WatchdogDevice *device) {
    if (device->fd >= 0 && write(device->fd, "V", 1) < 0)
        log_error("cannot disarm the watchdog device: %s", strerror(errno));
    close_fd(&device->fd);
    watch_end(&device->timer);
    free(TAKE(device->path));
}

const char *watchdog_device_boot_status(const WatchdogDevice *device) {
    static const struct {
        int flags;
        const char *text;
    } causes[] = {
        {WDIOF_CARDRESET, "the watchdog device reset the machine"},
        {WDIOF_OVERHEAT, "the watchdog device reports overheating"},
        {WDIOF_FANFAULT, "the watchdog device reports a failed fan"},
        {WDIOF_POWERUNDER | WDIOF_POWEROVER, "the watchdog device reports bad power"},
        {WDIOF_EXTERN1 | WDIOF_EXTERN2, "the watchdog device reports an external reset"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(causes); i++)
        if (device->boot_status & causes[i].flags)
            return causes[i].text;
    return NULL;
}
