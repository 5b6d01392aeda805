/* Tries plans on every processor, with the result that trying them one by one would have. */
#pragma once

#include "zygotectl/policy-testing/explorer/findings.h"

#define BATCH_MAX 2048

/* What a worker saw of one plan. */
typedef struct Glimpse {
    bool tried;
    bool has_news;
    bool incomplete;
    bool delays_boot;
    usec_t recovery;
} Glimpse;

typedef struct Batch {
    Plan plans[BATCH_MAX];
    Glimpse glimpses[BATCH_MAX]; /* filled in by batch_run() */
    size_t count;
    /* For the line of progress on a terminal. */
    const char *what;
    size_t plans_per_item; /* at most */
    uint64_t n_before;
    uint64_t n_in_all;
} Batch;

/* Begins no plan after the deadline. Returns how many were tried. */
int batch_run(Batch *batch, Findings *findings, usec_t deadline, Error *error);
