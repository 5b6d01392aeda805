/* Scope-bound clean-up, and the few macros that every file needs. */
#pragma once

#include <dirent.h>
#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

_Static_assert(sizeof(off_t) == 8 && sizeof(time_t) == 8, "offsets and time are 64-bit on any ABI");

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF(format_at, arguments_at) __attribute__((format(printf, format_at, arguments_at)))

/* "AUTO(thing_free) Thing *t" calls thing_free(t) when t leaves scope, unless it is NULL. */
#define AUTO(destructor) __attribute__((cleanup(destructor##p)))
#define DEFINE_AUTO(type, destructor)              \
    static inline void destructor##p(type *slot) { \
        if (*slot)                                 \
            destructor(*slot);                     \
    }

/* For objects embedded by value: "AUTO_DONE(thing_done) Thing t" calls thing_done(&t). */
#define AUTO_DONE(destructor) __attribute__((cleanup(destructor)))

/* Moves ownership out of a variable. */
#define TAKE(pointer)                          \
    ({                                         \
        __typeof__(pointer) taken = (pointer); \
        (pointer) = NULL;                      \
        taken;                                 \
    })

static inline int take_fd(int *fd) {
    int taken = *fd;
    *fd = -1;
    return taken;
}

/* Closes *fd if it is open, marks it closed, and leaves errno alone. */
static inline void close_fd(int *fd) {
    int saved = errno;
    if (*fd >= 0)
        close(take_fd(fd));
    errno = saved;
}

static inline void free_slot(void *slot) {
    free(*(void **)slot);
}

DEFINE_AUTO(FILE *, fclose)
DEFINE_AUTO(DIR *, closedir)

#define auto_free AUTO_DONE(free_slot)
#define auto_close AUTO_DONE(close_fd)
#define auto_fclose AUTO(fclose)
#define auto_closedir AUTO(closedir)

/* A system call's result in the project's convention: itself, or a negative errno. */
static inline int or_errno(long result) {
    return result < 0 ? -errno : (int)result;
}
