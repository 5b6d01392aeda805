/*
 * A crash record is a JSON object, in memory as on disk; docs/crash-records.md lists its fields.
 * All of its text is escaped and on one line. The setters see to that and to its size, and the
 * reader refuses anything else, so whoever shows a record need not think about it.
 */
#pragma once

#include <jansson.h>

#include "common/error.h"

#define CRASH_FORMAT_VERSION 1
#define CRASH_SIZE_MAX ((size_t)64 << 10)
#define CRASH_ID_MAX UINT64_C(999999999999999)

/* Fields that this release does not know are left out. -EBADMSG if it is no record. */
int crash_parse(const char *text, size_t size, json_t **ret, Error *error);
/* The file's contents, or NULL when out of memory. */
char *crash_format(const json_t *record);
/* A new object with the fields that a list shows, or NULL. */
json_t *crash_summary(const json_t *record);

/* "" and 0 for a field that it lacks. */
const char *crash_text(const json_t *record, const char *key);
uint64_t crash_number(const json_t *record, const char *key);

/* A record that lacks a field is better than none, so these report no lack of memory. */
/* NULL sets nothing. */
void crash_set_text(json_t *record, const char *key, const char *text);
void crash_set_number(json_t *record, const char *key, uint64_t number);
void crash_set_flag(json_t *record, const char *key, bool flag);
/* To last_lines, backtrace or notes. A full list says so, and keeps its start, except for
 * last_lines, which keeps its end. */
void crash_add_line(json_t *record, const char *key, const char *line);
/* One more member of the cascade. Those that do not fit are only counted. */
void crash_add_member(json_t *record, const char *service, const char *because_of);
