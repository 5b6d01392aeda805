/* The records on disk: a file ID.json for each, in a folder of the state directory. */
#pragma once

#include "supervisor/crash/record.h"

#define CRASH_DIRECTORY "crashes"

/*
 * Gives an array of records, oldest first, and the highest id that any file has. A file that is no
 * record is left out and left alone, with a warning. No folder is the same as an empty one.
 */
int crash_directory_read(const char *path, json_t **ret, uint64_t *ret_last_id, Error *error);
/* After a crash or power cut at any point, the record is there whole, or as it was before. */
int crash_directory_write(const char *path, const json_t *record, Error *error);
void crash_directory_remove(const char *path, uint64_t id);
/* Creates the folder if need be, and removes what a writer left half-written. */
int crash_directory_prepare(const char *path, Error *error);
