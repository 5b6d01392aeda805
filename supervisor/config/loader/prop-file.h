/* Android's .prop files: NAME=VALUE lines and # comments. Values are taken as they stand. */
#pragma once

#include "supervisor/config/properties.h"

#define PROP_FILE_SIZE_MAX ((size_t)4 << 20)

/* NAME?=VALUE sets only what no earlier line has set. */
int prop_file_read(const char *path, Properties *properties, Error *error);
