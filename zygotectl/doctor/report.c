#include "zygotectl/doctor/report.h"

#include <stdarg.h>

#include "common/text.h"

static const struct {
    const char *name;
    Colour colour;
} levels[] = {
    [LEVEL_OK] = {"ok", COLOUR_GREEN},
    [LEVEL_WARNING] = {"warning", COLOUR_YELLOW},
    [LEVEL_ERROR] = {"error", COLOUR_RED},
};

Sentence say(const char *format, ...) {
    Sentence sentence;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(sentence.text, sizeof(sentence.text), format, arguments);
    va_end(arguments);
    return sentence;
}

Report report_new(void) {
    return (Report){.findings = must(json_array())};
}

void report_done(Report *report) {
    json_decref(report->findings);
}

void report_topic(Report *report, const char *check, const char *service) {
    report->check = check;
    report->service = service;
    report->has_problem = false;
}

static void add(Report *report, Level level, const char *text, const char *remedy) {
    json_t *finding =
        must(json_pack("{s:s, s:s, s:o, s:o, s:o}", "level", levels[level].name, "check",
                       report->check, "service", cli_json_text(report->service), "text",
                       cli_json_text(text), "remedy", cli_json_text(remedy)));
    must_succeed(json_array_append_new(report->findings, finding));
    report->counts[level]++;
}

void report_problem(Report *report, Level level, Sentence problem, Sentence remedy) {
    add(report, level, problem.text, remedy.text);
    report->has_problem = true;
}

void report_pass(Report *report, Sentence text) {
    if (!report->has_problem)
        add(report, LEVEL_OK, text.text, NULL);
}

static void print_finding(const json_t *finding) {
    const char *service = json_text_at(finding, "service");
    Level level = LEVEL_OK;

    while (level < LEVEL_ERROR && !text_equal(levels[level].name, json_text_at(finding, "level")))
        level++;
    printf("%s%-8s%s%-13s", cli_colour(levels[level].colour), levels[level].name,
           cli_colour(COLOUR_RESET), json_text_at(finding, "check"));
    if (!text_is_empty(service))
        printf("%s: ", service);
    cli_print_text(json_text_at(finding, "text"));
    if (level != LEVEL_OK) {
        printf("\n%21s%sRemedy:%s ", "", cli_colour(COLOUR_BOLD), cli_colour(COLOUR_RESET));
        cli_print_text(json_text_at(finding, "remedy"));
    }
    putchar('\n');
}

void report_print(const Report *report, bool json) {
    json_int_t errors = (json_int_t)report->counts[LEVEL_ERROR];
    json_int_t warnings = (json_int_t)report->counts[LEVEL_WARNING];

    if (json) {
        AUTO(json_decref) json_t *document = NULL;
        document = must(json_pack("{s:I, s:I, s:O}", "errors", errors, "warnings", warnings,
                                  "findings", report->findings));
        cli_print_json(document);
        return;
    }
    for (size_t i = 0; i < json_array_size(report->findings); i++)
        print_finding(json_array_get(report->findings, i));
    printf("\nErrors: %lld, warnings: %lld.\n", errors, warnings);
}
