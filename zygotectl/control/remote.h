/* What the commands that speak to a running supervisor share. */
#pragma once

#include "common/text.h"
#include "zygotectl/client.h"
#include "zygotectl/commands.h"

/* Exits if there is no supervisor. */
Client *remote_connect(const Invocation *invocation);
/* Prints the error, and returns the status that goes with the code. */
int remote_fail(int code, const Error *error);

/* The files that differ from what the supervisor has read. */
json_t *remote_changed_files(Client *client);
/* Says that a reload is due, unless there are none. */
void remote_warn_of_changed_files(const json_t *paths);

/* For a command whose only option is --json. */
bool remote_wants_json(const Invocation *invocation);

/* "; see 'zygotectl crashes 7'", or nothing for 0. */
typedef struct CrashPointer {
    char text[64];
} CrashPointer;
CrashPointer remote_point_to(json_int_t crash);

/* "14:03:27.512", in local time. */
void remote_print_time(usec_t wall_clock);
Colour remote_state_colour(const char *state);
