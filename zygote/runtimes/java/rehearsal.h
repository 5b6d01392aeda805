/*
 * Work that a waiting VM does for nothing, so that the app finds the JDK's code for it linked and
 * compiled. It is the Java in rehearsal/, which touches no file of the app and leaves no result.
 */
#pragma once

#include "common/error.h"

#define REHEARSAL_LINKING "Linking"
#define REHEARSAL_COMPILING "Compiling"

/* Once, on the VM's main thread. -EAGAIN if it fails. */
int rehearse(const char *name, Error *error);
