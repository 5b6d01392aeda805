/*
 * Where log lines go: to the journal, with fields, when that is where stderr leads, and to stderr
 * otherwise. Writing never blocks. What the destination does not take waits in a bounded buffer,
 * and beyond that it is dropped and counted. sd_journal_send() would block, so it is not used.
 */
#pragma once

#include <systemd/sd-event.h>

#include "common/log.h"
#include "supervisor/host/log/allowance.h"

typedef struct JournalEntry {
    int priority;
    const char *text;
    /* Each of the rest may be left out. */
    const char *identifier; /* who speaks, if not the supervisor */
    pid_t pid;
    const char *service;
    unsigned abi;
    const char *cause;
    const char *message_id;
    uint64_t crash; /* the id of a record */
} JournalEntry;

typedef struct Journal {
    sd_event *event;
    int fd;
    bool structured;
    bool is_socket;
    usec_t connected_at;
    bool is_cut_off; /* the journal's socket is gone, for now */
    sd_event_source *retry;
    Allowance allowance;
    sd_event_source *writable; /* NULL for a file, which is always ready */
    char *backlog;             /* records, each ending in NUL */
    size_t size;
    size_t capacity;
    uint64_t n_dropped;
    uint64_t n_unreported;
    uint64_t n_withheld; /* lines that came too fast to be offered to it */
    uint64_t last_line;  /* the sequence number of the newest line in any tail */
    size_t tail_size;    /* how much of each service's output is kept in memory */
} Journal;

#define JOURNAL_CLOSED ((Journal){.fd = -1})

/* Takes over log_message() too. */
int journal_open(Journal *journal, sd_event *event, uint64_t allowance);
/* Gives the backlog a last moment. */
void journal_close(Journal *journal);
/* Every text must have been escaped. */
void journal_write(Journal *journal, const JournalEntry *entry);
/* The entry, with this for its text. The text and the cause are escaped here. */
void journal_print(Journal *journal, JournalEntry entry, const char *format, ...) PRINTF(3, 4);
