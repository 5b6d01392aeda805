/* Android's init language to our configuration. */
#pragma once

#include "zygotectl/rc/files.h"

typedef struct RcImport {
    char *yaml;
    size_t n_services;
    size_t n_triggers;
} RcImport;

/*
 * What has no translation becomes a remark on its line, and a comment in the result. The result has
 * been loaded before it is returned; only a limit of the configuration's can make that fail.
 * With keep_names, Android's users and groups are not turned into their numbers.
 */
int rc_import(RcFiles *files, bool keep_names, RcImport *ret, Error *error);
