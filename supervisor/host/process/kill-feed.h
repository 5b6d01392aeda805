/*
 * Hears of each process on the machine that dies of SIGKILL, from the kernel's process events.
 * Nothing else says whose child it was. It needs CONFIG_PROC_EVENTS, and is silent in a container.
 */
#pragma once

#include <sys/types.h>
#include <systemd/sd-event.h>

typedef void KillHeard(const void *userdata, pid_t parent);

/* All zeroes is closed. */
typedef struct KillFeed {
    sd_event_source *source;
    KillHeard *heard;
    const void *userdata;
} KillFeed;

/* Does nothing if it is open. */
int kill_feed_open(KillFeed *feed, sd_event *event, KillHeard *heard, const void *userdata);
void kill_feed_close(KillFeed *feed);
/* Passes on what has come so far. */
void kill_feed_drain(const KillFeed *feed);
