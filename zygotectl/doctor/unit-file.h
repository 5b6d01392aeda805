/* A system unit and its drop-ins, as far as they can stand in the supervisor's way. */
#pragma once

#include "common/strv.h"

#define UNIT_NAME "zygote-supervisor.service"

typedef struct UnitFile {
    char *path;           /* NULL if systemd would find none */
    StrvBuilder settings; /* SECTION.KEY=VALUE, in the order in which systemd reads them */
    StrvBuilder faults;   /* the place and cause of each thing that it cannot read */
    bool is_masked;
} UnitFile;

void unit_file_read(UnitFile *unit, const char *name);
/* Its step for one file, in unit-syntax.c. */
void unit_file_add_settings(UnitFile *unit, const char *path);
void unit_file_done(UnitFile *unit);

/* The last value of a key such as "Service.Delegate", or "". */
const char *unit_file_get(const UnitFile *unit, const char *key);
/* The words of a list, which each assignment adds to. An empty one clears all but dependencies. */
char **unit_file_get_list(const UnitFile *unit, const char *key);
uint64_t unit_file_capability_bounds(const UnitFile *unit);
