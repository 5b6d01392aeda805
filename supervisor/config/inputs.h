/* The paths that a configuration was read from, to tell later whether a reload is due. */
#pragma once

#include <dirent.h>

#include "common/map.h"
#include "common/strv.h"
#include "common/vector.h"
#include "supervisor/config/arena.h"

#define INPUT_SIZE_MAX ((size_t)16 << 20)

/* All zeroes is empty. */
typedef struct Inputs {
    Vector list;
    Map by_path;
} Inputs;

/* Call it before the path is read, and also for one that would be read if it existed. */
int inputs_add(Inputs *inputs, Arena *arena, const char *path);
/* The files that have other contents now, are gone, or are new. */
void inputs_list_changed(const Inputs *inputs, StrvBuilder *paths);
void inputs_done(Inputs *inputs);

/* The names in a directory that look like YAML, in order, as scandir() gives them. */
int inputs_scan_directory(const char *directory, struct dirent ***ret);
