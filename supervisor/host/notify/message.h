/*
 * What a service says in one sd_notify() datagram, read as systemd reads it: of a key that repeats
 * the first counts, and unknown and malformed lines are ignored.
 */
#pragma once

#include <sys/types.h>

#include "common/cleanup.h"
#include "common/usec.h"

#define NOTIFY_SIZE_MAX 4096

/* Of several in one message, the highest counts. */
typedef enum NotifyState {
    NOTIFY_NO_NEWS,
    NOTIFY_RELOADING,
    NOTIFY_READY,
    NOTIFY_STOPPING,
} NotifyState;

/* Who may speak for a service. */
typedef enum NotifyAccess {
    NOTIFY_ACCESS_ALL,
    NOTIFY_ACCESS_MAIN,
    NOTIFY_ACCESS_EXEC, /* the same here, since a stop-command gets no socket */
    NOTIFY_ACCESS_NONE,
} NotifyAccess;

typedef struct NotifyMessage {
    NotifyState state;
    bool ping;
    bool trigger;
    bool sets_watchdog;
    usec_t watchdog;
    usec_t extension; /* or 0 */
    pid_t main_pid;   /* or 0 */
    int error_number; /* or negative */
    int access;       /* a NotifyAccess, or negative */
    bool stores_fds;
    const char *status; /* points into the text, or is NULL */
} NotifyMessage;

/* Cuts the text into lines in place. */
NotifyMessage notify_message_parse(char *text);
