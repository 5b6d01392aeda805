/*
 * Which crashes get a record, and which record makes room. "records" is an array, oldest first.
 *
 * A crash within an hour of the last record of its name is a repeat, and such a series is a loop.
 * Loops and apps get only a part of what may be written, and what started a loop is kept longest.
 */
#pragma once

#include "common/usec.h"
#include "supervisor/crash/record.h"

#define RECORDS_MAX 100

/* A bucket of writes that fills with time. */
typedef struct Ration {
    usec_t credit;
    usec_t counted_at;
} Ration;

/* What has been written lately counts, so that restarting the supervisor does not refill it. */
Ration ration_new(const json_t *records, usec_t now, usec_t wall_clock);
/* Takes one write for the record, if it may have one. "last" is as from last_of_loop(). */
bool ration_grant(Ration *ration, const json_t *record, const json_t *last, usec_t now);

/* The record that this new one is a repeat of, or NULL. */
json_t *last_of_loop(const json_t *records, const json_t *record);
/* The index of the one that will be missed least. It is never the newest. */
size_t choose_victim(const json_t *records);
