/* What has happened: the whole of boot, and the most recent past. */
#pragma once

#include <sys/types.h>

#include "common/usec.h"
#include "common/vector.h"

/* Each is forgotten by itself, so that the commonplace does not push out what matters. */
typedef enum Rank {
    RANK_NOTABLE,
    RANK_APP,     /* an app's start, or an end that has no crash record */
    RANK_ROUTINE, /* the round of a periodic job that succeeds */
    N_RANKS,
} Rank;

typedef struct Record {
    uint64_t sequence; /* from 1 */
    usec_t usec;       /* since the supervisor started */
    usec_t wall_clock;
    /* state, cascade, escalation, booted, reload, shutdown, warning, command, reboot or app */
    const char *kind;
    const char *state;  /* for state and app; else NULL */
    const char *action; /* for escalation; else NULL */
    char *service;      /* or NULL */
    char *text;
    pid_t pid;
    char *app;              /* or NULL */
    bool client_has_output; /* for app */
    uint64_t crash;         /* the id of a crash record, or 0 */
    Rank rank;
    /* For cascade: three lists in step, of names, of who brought each in, and of chains. */
    bool restarts; /* or only stops them */
    char **members;
    char **because_of;
    char **chains;
} Record;

typedef struct History {
    Vector records;
    size_t n_of_boot; /* how many at the front are never forgotten */
    size_t n_recent[N_RANKS];
    bool boot_is_over;
    uint64_t last_sequence;
} History;

/* Numbers the record and takes over what it owns. NULL when out of memory. */
const Record *history_add(History *history, Record record);
void history_done(History *history);
