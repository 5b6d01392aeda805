/* Reads a whole image, as the init of its own release does. */
#pragma once

#include "zygotectl/rc/files.h"

/* The API levels at which init changed. */
enum {
    SDK_ANDROID_8 = 26,
    SDK_ANDROID_9 = 28,
    SDK_ANDROID_10 = 29,
    SDK_ANDROID_11 = 30,
    SDK_ANDROID_12 = 31,
    SDK_NEWEST = 10000, /* as Android numbers a release in development */
};

/* The properties that "files" has already are the bootloader's, and win over the image's. */
int rc_image_add(RcFiles *files, Error *error);

/* Its steps. The first also finds the image's API level. */
int rc_image_add_properties(RcFiles *files, bool has_new_layout, Error *error);
int rc_image_add_apexes(RcFiles *files, Error *error);
/* Warns if imports depend on the board, and none of them has found a file. */
void rc_image_check_board(RcFiles *files);
