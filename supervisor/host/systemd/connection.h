/*
 * The one connection to systemd, over its bus. It opens with its first listener, never blocks, and
 * comes back after systemd has been executed again or the bus has been restarted.
 */
#pragma once

#include <sys/queue.h>
#include <systemd/sd-bus.h>

#include "common/cleanup.h"
#include "common/usec.h"
#include "supervisor/host/systemd/obstacle.h"

#define SYSTEMD_NAME "org.freedesktop.systemd1"
#define SYSTEMD_PATH "/org/freedesktop/systemd1"
#define SYSTEMD_MANAGER SYSTEMD_NAME ".Manager"

typedef enum Presence {
    PRESENCE_AWAITED, /* it has not answered yet, or went away a moment ago */
    PRESENCE_THERE,
    PRESENCE_ABSENT,
} Presence;

typedef struct SystemdListener {
    /* The presence has changed, or systemd has read its files again. */
    void (*changed)(struct SystemdListener *listener);
    bool holds_exit; /* systemd would refuse its call if the caller were gone */
    LIST_ENTRY(SystemdListener) link;
} SystemdListener;

/* All zeroes but the event loop is closed. */
typedef struct Systemd {
    sd_event *event;
    sd_bus *bus;
    Presence presence;
    Obstacle absence;
    bool was_there;
    char *owner; /* its unique name, while it is there */
    sd_bus_slot *greeting;
    sd_event_source *retry;
    usec_t retry_delay;
    sd_event_source *patience;
    LIST_HEAD(, SystemdListener) listeners;
} Systemd;

void systemd_listen(Systemd *systemd, SystemdListener *listener);
bool systemd_holds_exit(const Systemd *systemd);
void systemd_done(Systemd *systemd);

/* Calls the manager, in place of the call in *slot. Without a slot, nobody waits for the answer. A
 * call that cannot be sent is a lost connection, of which the listeners hear later. */
void systemd_call(Systemd *systemd, sd_bus_slot **slot, sd_bus_message_handler_t handler,
                  void *userdata, const char *method, const char *types, ...);
/* Connects anew in a moment, if this result of an sd-bus function is a failure. */
void systemd_check(Systemd *systemd, int result);
/* Whether an error only shows that systemd was not listening. Listeners hear when it is again. */
bool systemd_missed_call(Systemd *systemd, sd_bus_message *reply);
/* Anybody on the bus can send a signal that looks like one of systemd's. */
bool systemd_is_sender(const Systemd *systemd, sd_bus_message *message);

static inline void slot_end(sd_bus_slot **slot) {
    *slot = sd_bus_slot_unref(*slot);
}
