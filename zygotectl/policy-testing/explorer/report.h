/* Findings, in words or as JSON, and each as a scenario. */
#pragma once

#include "zygotectl/policy-testing/explorer/findings.h"
#include "zygotectl/policy-testing/explorer/folder.h"

typedef struct Share {
    uint64_t total;
    uint64_t needless; /* they could show nothing new */
    uint64_t tried;
} Share;

static inline uint64_t share_left(Share share) {
    return share.total - share.needless - share.tried;
}

typedef struct Coverage {
    Share singles;
    Share pairs;
    Share sequences;
    uint64_t seed;
    bool out_of_time;
} Coverage;

/* Set the first two, and open the folder. */
typedef struct FindingReport {
    const Findings *findings;
    bool json;
    Folder folder;
    json_t *document;
    size_t n_of_singles;
} FindingReport;

/* In this order, each as soon as there is something to say. */
void finding_report_begin(FindingReport *report);
int finding_report_singles(FindingReport *report, Error *error);
int finding_report_end(FindingReport *report, const Coverage *coverage, Error *error);
void finding_report_done(FindingReport *report);
