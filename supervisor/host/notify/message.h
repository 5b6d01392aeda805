/* What a service says in one sd_notify() datagram. Unknown and malformed lines are ignored. */
#pragma once

#include <sys/types.h>

#include "common/cleanup.h"
#include "common/usec.h"

#define NOTIFY_SIZE_MAX 4096

typedef struct NotifyMessage {
    bool ready;
    bool ping;
    bool trigger;
    bool sets_watchdog;
    usec_t watchdog;
    usec_t extension;   /* or 0 */
    pid_t main_pid;     /* or 0 */
    const char *status; /* points into the text, or is NULL */
} NotifyMessage;

/* Cuts the text into lines in place. */
NotifyMessage notify_message_parse(char *text);
