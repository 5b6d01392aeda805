#include "zygote/server/loop.h"

#include <assert.h>

int loop_init(Loop *loop) {
    *loop = (Loop){.epoll_fd = epoll_create1(EPOLL_CLOEXEC)};
    return or_errno(loop->epoll_fd);
}

int loop_watch(Loop *loop, Watch *watch, uint32_t events) {
    struct epoll_event event = {.events = events, .data.ptr = watch};
    int operation = watch->added ? EPOLL_CTL_MOD : EPOLL_CTL_ADD;

    if (watch->added && watch->events == events)
        return 0;
    if (epoll_ctl(loop->epoll_fd, operation, watch->fd, &event) < 0)
        return -errno;
    watch->added = true;
    watch->events = events;
    return 0;
}

void loop_close(Loop *loop, Watch *watch) {
    /* Closing is not enough while a new child still has its copy. */
    if (watch->added)
        (void)epoll_ctl(loop->epoll_fd, EPOLL_CTL_DEL, watch->fd, NULL);
    watch->added = false;
    close_fd(&watch->fd);
}

Timer *loop_add_timer(Loop *loop, void (*handle)(void *userdata), void *userdata) {
    assert(loop->n_timers < LOOP_TIMERS_MAX);
    loop->timers[loop->n_timers] = (Timer){USEC_INFINITY, handle, userdata};
    return &loop->timers[loop->n_timers++];
}

static Timer *next_timer(Loop *loop) {
    Timer *next = &loop->timers[0];
    for (size_t i = 1; i < loop->n_timers; i++)
        if (loop->timers[i].due < next->due)
            next = &loop->timers[i];
    return next;
}

int loop_step(Loop *loop) {
    struct epoll_event event;

    int n_events = epoll_wait(loop->epoll_fd, &event, 1, usec_poll_timeout(next_timer(loop)->due));
    if (n_events < 0 && errno != EINTR)
        return -errno;
    if (n_events > 0) {
        Watch *watch = event.data.ptr;
        watch->handle(watch->userdata, event.events);
    }

    Timer *timer = next_timer(loop);
    if (timer->due <= usec_now()) {
        timer->due = USEC_INFINITY;
        timer->handle(timer->userdata);
    }
    return 0;
}
