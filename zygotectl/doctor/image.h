/*
 * Makes an image the root directory for a while, so that its absolute paths, links and accounts
 * mean what they will on the device. From then on the process can neither execute nor load code.
 */
#pragma once

#include "common/error.h"

/* Returns a descriptor for image_leave(). */
int image_enter(const char *directory, Error *error);
void image_leave(int *outside_fd);
