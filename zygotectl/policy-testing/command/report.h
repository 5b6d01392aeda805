/* Verdicts, for people, as TAP, as JUnit XML or as JSON. */
#pragma once

#include "zygotectl/policy-testing/player/verdict.h"
#include "zygotectl/policy-testing/timeline/timeline.h"

typedef enum ReportFormat {
    REPORT_TEXT,
    REPORT_TAP,
    REPORT_JUNIT,
    REPORT_JSON,
} ReportFormat;

typedef enum Grade {
    GRADE_PASS,
    GRADE_FAIL,
    GRADE_ERROR,
    GRADE_DRAWN, /* it expects nothing, and was played for its picture */
    N_GRADES,
} Grade;

typedef struct Result {
    const char *path;
    const char *name;  /* or NULL */
    const char *how;   /* "simulated" */
    const char *error; /* why there is no verdict, or NULL */
    const Verdict *verdict;
    const Timeline *timeline; /* NULL if it never began */
    char *const *output;      /* what its services printed last, if it failed live */
    usec_t elapsed;
} Result;

/* Set the first two. */
typedef struct TestReport {
    ReportFormat format;
    bool verbose; /* the whole timeline, even of a pass */
    size_t n_results;
    size_t counts[N_GRADES];
    /* JUnit's totals come first, so its cases wait here. */
    FILE *cases;
    char *cases_text;
    size_t cases_size;
    json_t *results;
} TestReport;

void test_report_begin(TestReport *report, size_t n_scenarios);
void test_report_add(TestReport *report, const Result *result);
void test_report_end(TestReport *report);
