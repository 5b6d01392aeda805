/*
 * How a run of the supervisor ended, for the next one to tell. The note is written at the start,
 * before a reboot and at the end, so one that does not say "stopped" is of an unclean end:
 *
 *   {"version": 1, "boot_id": "...", "stopped": true, "reason": "received SIGTERM",
 *    "reboot_for": "db", "reboot_reason": "crashed 5 times ...", "crash": 7, "boot_before": "..."}
 */
#pragma once

#include "common/error.h"

#define BOOT_NOTE_FILE "boot.json"

/* All zeroes is none. Any text may be NULL, and is escaped when it is shown. */
typedef struct BootNote {
    char *boot_id;
    bool stopped;
    char *reason;     /* for stopping */
    char *reboot_for; /* the service that asked for a reboot */
    char *reboot_reason;
    uint64_t crash;    /* the record of that, or 0 */
    char *boot_before; /* how the boot before this one ended, in words */
} BootNote;

/* -ENOENT if there is none. */
int boot_note_read(const char *path, BootNote *ret, Error *error);
int boot_note_parse(const char *text, size_t size, BootNote *ret, Error *error);
int boot_note_write(const char *path, const BootNote *note, Error *error);
void boot_note_done(BootNote *note);

/* "reboot", "clean" or "unclean". */
const char *boot_note_ending(const BootNote *note);
/* The same in words, as a new string, or NULL. */
char *boot_note_describe(const BootNote *note);
