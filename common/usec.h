/* Time has one unit, the microsecond, and every interval uses the monotonic clock. */
#pragma once

#include <stdint.h>

typedef uint64_t usec_t;

#define USEC_PER_MSEC ((usec_t)1000)
#define USEC_PER_SEC (1000 * USEC_PER_MSEC)
#define USEC_PER_MINUTE (60 * USEC_PER_SEC)
#define USEC_PER_HOUR (60 * USEC_PER_MINUTE)
#define USEC_PER_DAY (24 * USEC_PER_HOUR)
#define USEC_INFINITY UINT64_MAX

/* Saturates at infinity. */
static inline usec_t usec_add(usec_t a, usec_t b) {
    return a > USEC_INFINITY - b ? USEC_INFINITY : a + b;
}

/* Saturates at zero. */
static inline usec_t usec_since(usec_t now, usec_t then) {
    return now > then ? now - then : 0;
}

/* CLOCK_MONOTONIC, which stands still while the machine is suspended. */
usec_t usec_now(void);
/* CLOCK_REALTIME, for display only. */
usec_t usec_wall_clock(void);
/* The time from now until then. Infinity stays infinity. */
usec_t usec_until(usec_t deadline);
/* The same in milliseconds, as poll() takes it. */
int usec_poll_timeout(usec_t deadline);

/* For people: "250ms", "1.5s", "4min 10s". Use as usec_format(t).text, within one expression. */
typedef struct DurationText {
    char text[48];
} DurationText;
DurationText usec_format(usec_t duration);
