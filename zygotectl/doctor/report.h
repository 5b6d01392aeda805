/* The doctor's findings. One that is not good news cannot be reported without its remedy. */
#pragma once

#include "zygotectl/cli.h"

typedef enum Level {
    LEVEL_OK,
    LEVEL_WARNING, /* it boots, without something that was asked for; or the doctor cannot tell */
    LEVEL_ERROR,   /* a service will not start */
} Level;

typedef struct Sentence {
    char text[1024];
} Sentence;

Sentence say(const char *format, ...) PRINTF(1, 2);

typedef struct Report {
    json_t *findings;
    size_t counts[LEVEL_ERROR + 1];
    /* The topic in hand. */
    const char *check;
    const char *service; /* or NULL */
    bool has_problem;
} Report;

Report report_new(void);
void report_done(Report *report);

/* What follows is about this. */
void report_topic(Report *report, const char *check, const char *service);
void report_problem(Report *report, Level level, Sentence problem, Sentence remedy);
/* Says nothing if the topic has had a problem. */
void report_pass(Report *report, Sentence text);

void report_print(const Report *report, bool json);
