/* Where the product is: around this program, or somewhere in an image. */
#pragma once

#include "common/error.h"
#include "zygotectl/doctor/platform.h"

typedef struct Installation {
    const Platform *platform; /* the supervisor's */
    char *bindir;
    char *confdir;
    char *libdir64;
    char *libdir32;
    bool is_system; /* its prefix is /usr */
} Installation;

void installation_find_own(Installation *installation);
/* In the image at "/", below that prefix, or if it is NULL below a usual one. */
int installation_find_in_image(Installation *installation, const char *prefix, Error *error);
/* The built-in properties as a supervisor started there by root would have them. */
void installation_add_properties(const Installation *installation, StrvBuilder *built_ins);
void installation_done(Installation *installation);
