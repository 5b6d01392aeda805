/*
 * Keeps the crash records and the boot note: in memory, to answer from, and in the state directory,
 * which is written by one job at a time. What cannot be written is still shown, and tried again.
 */
#pragma once

#include "supervisor/host/process/job.h"
#include "supervisor/host/store/boot-note.h"
#include "supervisor/host/store/bounds.h"

/* What a job has to do. The keys of both objects are ids. */
typedef struct Batch {
    json_t *changed; /* to the record */
    json_t *evicted; /* to the id as a number */
    bool has_note;
} Batch;

typedef struct CrashStore {
    Jobs *jobs;
    /* After each try, whether or not it worked. */
    void (*settled)(void *userdata);
    void *userdata;

    char *state_directory;
    char *directory;
    char *note_path;
    json_t *records; /* an array, oldest first */
    uint64_t last_id;
    Ration ration;
    uint64_t n_unrecorded;
    bool has_warned; /* of unrecorded crashes, since the last record */

    BootNote note;      /* of this run */
    BootNote last_note; /* of the one before; its boot_id is NULL if there was none */

    Batch waiting;
    Batch being_written;
    bool is_due; /* a write should begin; without this, what waits goes along with the next one */
    bool is_writing;
    bool is_failing;
    Error failure;
    sd_event_source *retry;
} CrashStore;

/* Reads what is there. Nothing that it finds is a failure. */
int crash_store_open(CrashStore *store, const char *state_directory, Error *error);
void crash_store_done(CrashStore *store);

/*
 * Keeps a reference to the record, and gives it an id and its place in a loop. It must already say
 * how the process ended, since that decides whether it is a repeat. False if crashes come too fast
 * for a record each, and this one is only counted. One that ends its loop is never refused.
 */
bool crash_store_add(CrashStore *store, json_t *record, bool ends_loop);
/* Borrowed, or NULL. */
json_t *crash_store_find(const CrashStore *store, uint64_t id);
/* Call it after adding to a record that it keeps. */
void crash_store_changed(CrashStore *store, json_t *record);
bool crash_store_has_saved(const CrashStore *store, const json_t *record);

/* How this run is going to end. */
void crash_store_note_reboot(CrashStore *store, const char *service, const char *reason,
                             uint64_t crash);
void crash_store_note_stop(CrashStore *store, const char *reason);

/* Starts to write what is due. Call it when the policy has settled, so that a record is whole. */
void crash_store_flush(CrashStore *store);
/* Whether a reboot or an exit should wait for it. */
bool crash_store_is_busy(const CrashStore *store);
