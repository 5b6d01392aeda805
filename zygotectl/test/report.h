/* Verdicts, for people, as TAP, or as JUnit XML. */
#pragma once

#include "zygotectl/play/verdict.h"
#include "zygotectl/timeline/timeline.h"

typedef enum ReportFormat {
    REPORT_TEXT,
    REPORT_TAP,
    REPORT_JUNIT,
} ReportFormat;

typedef struct Result {
    const char *path;
    const char *name;  /* or NULL */
    const char *how;   /* "simulated" */
    const char *error; /* why there is no verdict, or NULL */
    const Verdict *verdict;
    const Timeline *timeline; /* NULL if it never began */
    usec_t elapsed;
} Result;

/* Set the first two. */
typedef struct Report {
    ReportFormat format;
    bool verbose; /* the whole timeline, even of a pass */
    size_t n_results;
    size_t n_failed;
    size_t n_errors;
    /* JUnit's totals come first, so its cases wait here. */
    FILE *cases;
    char *cases_text;
    size_t cases_size;
} Report;

void report_begin(Report *report, size_t n_scenarios);
void report_add(Report *report, const Result *result);
void report_end(Report *report);
