/* A file that names classes: Android's preloaded-classes, or what HotSpot has recorded. */
#pragma once

#include "common/error.h"
#include "common/strv.h"

/* Adds the names, with slashes, and HotSpot's own lines, which start with @. */
int class_list_read(const char *path, StrvBuilder *lines, Error *error);
