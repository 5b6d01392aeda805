#include "supervisor/host/base/watch.h"

int watch_input(sd_event *event, int fd, sd_event_io_handler_t handler, void *userdata,
                sd_event_source **ret) {
    int r = sd_event_add_io(event, ret, fd, EPOLLIN, handler, userdata);
    if (r < 0) {
        close_fd(&fd);
        return r;
    }
    return sd_event_source_set_io_fd_own(*ret, true);
}

int watch_time(sd_event *event, usec_t time, sd_event_time_handler_t handler, void *userdata,
               sd_event_source **timer) {
    /* The default accuracy is a quarter of a second. */
    if (!*timer)
        return sd_event_add_time(event, timer, CLOCK_MONOTONIC, time, 1, handler, userdata);
    return watch_move(*timer, time);
}

int watch_move(sd_event_source *timer, usec_t time) {
    int r = sd_event_source_set_time(timer, time);
    return r < 0 ? r : sd_event_source_set_enabled(timer, SD_EVENT_ONESHOT);
}

void watch_end(sd_event_source **source) {
    *source = sd_event_source_disable_unref(*source);
}
