/*
 * What outlives the supervisor, as JSON:
 *
 *   {"version": 1, "rescue": {"level": 0, "reboots": 0}, "properties": {"persist.x": "y"}}
 */
#pragma once

#include "supervisor/policy/policy.h"

#define STATE_FILE_NAME "state.json"

/* -ENOENT if there is none. One from a later release is refused like a damaged one. */
int state_file_read(const char *path, RescueState *ret_rescue, Properties *ret_properties,
                    Error *error);
int state_file_write(const char *path, RescueState rescue, const Properties *properties,
                     Error *error);
