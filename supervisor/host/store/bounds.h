/*
 * Which crashes get a record, and which record makes room. "records" is an array, oldest first.
 *
 * Crashes of one name, each within an hour of the last record, are a loop. One that is like an
 * earlier one of its loop is a repeat of that.
 * Loops and apps get only a part of what may be written, and what started a loop is kept longest.
 */
#pragma once

#include "common/usec.h"
#include "supervisor/crash/record.h"

#define RECORDS_MAX 100

/* A token bucket. Its credit is time: it grows as time passes, and each write has a price. */
typedef struct Ration {
    usec_t credit;
    usec_t counted_at;
} Ration;

/* The records that a new one follows. All zeroes if it begins a loop. */
typedef struct Loop {
    uint64_t start;
    size_t n_records;
    json_t *last;
    json_t *last_alike; /* or NULL */
} Loop;

/* What has been written lately counts, so that restarting the supervisor does not refill it. */
Ration ration_new(const json_t *records, usec_t now, usec_t wall_clock);
/* Takes one write for the record, if it may have one. */
bool ration_grant(Ration *ration, const json_t *record, const Loop *loop, usec_t now);

Loop loop_before(const json_t *records, const json_t *record);
/* The index of the one that will be missed least. It is never the newest. */
size_t choose_victim(const json_t *records);
