/*
 * A controlling terminal for an app, which cannot join the session that has the caller's.
 *
 * The app gets a pseudo-terminal as /dev/tty, and as stdout and stderr where those are the caller's
 * terminal, so that all it writes stays in order. Its stdin remains the caller's terminal itself.
 * That one is never made raw for the relay's sake: it does all editing and echoing, in the modes
 * that the app asks for, and input is taken from it only while the app waits for some on /dev/tty.
 * What is typed ahead therefore stays where the shell will find it.
 */
#pragma once

#include <poll.h>

#include "common/cleanup.h"
#include "common/usec.h"

#define TERMINAL_WATCHES 4

typedef struct Terminal Terminal;

/* Leaves *ret alone, and succeeds, if this process has no controlling terminal. */
int terminal_new(Terminal **ret);
void terminal_free(Terminal *terminal);

/* The one that is to control the app. */
int terminal_get_app_fd(const Terminal *terminal);
/* What the app gets for one of this process's standard descriptors. The terminal may be NULL. */
int terminal_stand_in(const Terminal *terminal, int fd);
/* Whether this process is in the foreground. */
bool terminal_is_ours(const Terminal *terminal);

/* Call terminal_process() when one of these is ready, or at the time returned. */
usec_t terminal_get_watches(const Terminal *terminal, struct pollfd ret[static TERMINAL_WATCHES]);
/* Returns 0, or the signal with which the kernel would now stop a job in the background. */
int terminal_process(Terminal *terminal);
/* For each signal that is meant for the app. True if the terminal has passed it on. */
bool terminal_take_signal(Terminal *terminal, int number, bool is_from_terminal);

/* Waits until the app's output so far has been shown, or until the other descriptor is readable. */
void terminal_flush(Terminal *terminal, int interrupting_fd);
/* The same, once the app has ended. */
void terminal_finish(Terminal *terminal, int interrupting_fd);
/* Once this process has been stopped and continued, and before the app is. */
void terminal_return(Terminal *terminal);
