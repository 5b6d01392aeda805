/*
 * What the supervisor tells its service manager. The manager's watchdog is fed from the loop
 * itself, so a stuck loop starves it. sd_notify() blocks when the manager is not reading, so the
 * datagram is sent here, and what could not be sent is owed.
 */
#pragma once

#include <systemd/sd-event.h>

#include "common/error.h"
#include "common/usec.h"

typedef enum Announcement {
    ANNOUNCE_RELOADING,
    ANNOUNCE_READY,
    ANNOUNCE_STOPPING,
    ANNOUNCE_STATUS,
    ANNOUNCE_ALIVE,
    N_ANNOUNCEMENTS,
} Announcement;

typedef struct Upward {
    sd_event *event;
    int manager_fd; /* -1 if there is no manager */
    bool owed[N_ANNOUNCEMENTS];
    char status[256];
    usec_t time_to_stop; /* asked of the manager along with ANNOUNCE_STOPPING */
    sd_event_source *retry;
    usec_t manager_interval;
    sd_event_source *manager_timer;
} Upward;

#define UPWARD_CLOSED ((Upward){.manager_fd = -1})

int upward_open(Upward *upward, sd_event *event, Error *error);
void upward_close(Upward *upward);

void upward_announce(Upward *upward, Announcement announcement);
/* Announces it if it has changed. */
void upward_set_status(Upward *upward, const char *text);
