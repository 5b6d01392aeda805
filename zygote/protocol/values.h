/*
 * The values of options. A request and the zygote's own command line are both read by a table that
 * gives each option a reader and a field, and they spell an app's attributes alike.
 */
#pragma once

#include "common/error.h"

/* Stores the value in the field, or says what was expected. It may keep the pointer. */
typedef int ValueReader(const char *value, void *field, Error *error);

ValueReader value_read_flag;    /* a bool, which becomes true */
ValueReader value_read_boolean; /* a bool */
ValueReader value_read_text;    /* a const char * */

/* The field of each is an Attributes. */
ValueReader value_read_limit;
ValueReader value_read_nice;
ValueReader value_read_oom_score;
ValueReader value_read_scheduler;
ValueReader value_read_umask;

int value_parse_number(const char *value, int min, int max, int *ret, Error *error);

#define VALUE_PART_SIZE 48
/* Copies the next part of a list with commas, which is NULL after the last. False if there is
 * none, or it is too long. */
bool value_next_part(const char **list, char part[static VALUE_PART_SIZE]);
