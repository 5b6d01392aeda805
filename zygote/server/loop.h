/* The event loop. It handles one event at a time, so a handler may free any watch. */
#pragma once

#include <sys/epoll.h>

#include "common/cleanup.h"
#include "common/usec.h"

#define LOOP_TIMERS_MAX 8

typedef struct Watch {
    int fd;
    void (*handle)(void *userdata, uint32_t events);
    void *userdata;
    uint32_t events;
    bool added;
} Watch;

typedef struct Timer {
    usec_t due; /* USEC_INFINITY while it is not set */
    void (*handle)(void *userdata);
    void *userdata;
} Timer;

typedef struct Loop {
    int epoll_fd;
    Timer timers[LOOP_TIMERS_MAX];
    size_t n_timers;
} Loop;

int loop_init(Loop *loop);
/* Waits for one event or for the next timer, and handles what is due. */
int loop_step(Loop *loop);

/* Adds the watch, or changes it. With no events, a hang-up is still reported. */
int loop_watch(Loop *loop, Watch *watch, uint32_t events);
/* Removes the watch and closes its descriptor, if it has one. */
void loop_close(Loop *loop, Watch *watch);

Timer *loop_add_timer(Loop *loop, void (*handle)(void *userdata), void *userdata);

/* Makes the timer fire once, no later than this. */
static inline void timer_set(Timer *timer, usec_t due) {
    timer->due = MIN(timer->due, due);
}
