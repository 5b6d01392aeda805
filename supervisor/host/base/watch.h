/* Small conveniences over sd-event. */
#pragma once

#include <systemd/sd-event.h>

#include "common/cleanup.h"
#include "common/usec.h"

/* Waits for input. The source owns the descriptor, which is closed at once if this fails. */
int watch_input(sd_event *event, int fd, sd_event_io_handler_t handler, void *userdata,
                sd_event_source **ret);
/* Arms *timer, creating it if it is NULL. USEC_INFINITY disarms it. */
int watch_time(sd_event *event, usec_t time, sd_event_time_handler_t handler, void *userdata,
               sd_event_source **timer);
/* The same for a timer that exists. */
int watch_move(sd_event_source *timer, usec_t time);
/* Ends a watch of either kind, if there is one. */
void watch_end(sd_event_source **source);
