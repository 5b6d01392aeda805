#include "zygotectl/policy-testing/command/report.h"

#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/markup.h"
#include "zygotectl/text-stream.h"

#define MOMENTS_SHOWN_MAX 80

static const struct {
    const char *word;
    Colour colour;
    const char *junit_element;
} grades[N_GRADES] = {
    [GRADE_PASS] = {"PASS", COLOUR_GREEN, "system-out"},
    [GRADE_FAIL] = {"FAIL", COLOUR_RED, "failure"},
    [GRADE_ERROR] = {"ERROR", COLOUR_RED, "error"},
    [GRADE_DRAWN] = {"DRAWN", COLOUR_YELLOW, "skipped"},
};

static Grade grade_of(const Result *result) {
    if (result->error)
        return GRADE_ERROR;
    if (result->verdict->n_failures > 0)
        return GRADE_FAIL;
    return result->verdict->n_checks > 0 ? GRADE_PASS : GRADE_DRAWN;
}

static bool has_problem(const Result *result) {
    return grade_of(result) == GRADE_ERROR || grade_of(result) == GRADE_FAIL;
}

static void print_line(FILE *out, const char *prefix, const char *label, const char *text) {
    plain_printf(out, "%s%s%s", prefix, label, text);
    fputc('\n', out);
}

static void print_rest(FILE *out, const char *prefix, size_t count, const char *what) {
    if (count > VERDICT_DETAILS_MAX)
        fprintf(out, "%sand %zu more %s\n", prefix, count - VERDICT_DETAILS_MAX, what);
}

static void print_failures(FILE *out, const char *prefix, const Verdict *verdict) {
    for (size_t i = 0; i < MIN(verdict->n_failures, VERDICT_DETAILS_MAX); i++) {
        const Failure *failure = &verdict->failures[i];
        plain_printf(out, "%s" LOCATION_FORMAT, prefix, LOCATION_ARGUMENTS(failure->location));
        print_line(out, "", ": ", failure->what);
        print_line(out, prefix, "  expected: ", failure->expected);
        print_line(out, prefix, "  actual:   ", failure->actual);
    }
    print_rest(out, prefix, verdict->n_failures, "failures");
}

static void print_timeline(FILE *out, const char *prefix, const Result *result, bool whole) {
    size_t first = whole ? 0 : result->verdict->first_moment;
    size_t end = whole ? result->timeline->n_moments : result->verdict->end_moment;

    if (!whole && end - first > MOMENTS_SHOWN_MAX)
        first = end - MOMENTS_SHOWN_MAX;
    /* Nothing happened in the window, so what came before must explain the failure. */
    if (!whole && end - first == 1)
        first = end - MIN(end, MOMENTS_SHOWN_MAX);
    fprintf(out, "%stimeline%s:\n", prefix, first > 0 ? " (--verbose shows all of it)" : "");
    timeline_print(result->timeline, first, end, prefix, out);
}

static void print_details(FILE *out, const char *prefix, const TestReport *report,
                          const Result *result) {
    const Verdict *verdict = result->verdict;

    if (result->error)
        print_line(out, prefix, "", result->error);
    holdups_print(&verdict->holdups, prefix, out);
    print_failures(out, prefix, verdict);
    for (size_t i = 0; i < MIN(verdict->n_notes, VERDICT_DETAILS_MAX); i++)
        print_line(out, prefix, "note: ", verdict->notes[i]);
    print_rest(out, prefix, verdict->n_notes, "notes");
    if (result->timeline && (report->verbose || verdict->n_failures > 0))
        print_timeline(out, prefix, result, report->verbose);
    if (result->output)
        print_line(out, prefix, "", "last output:");
    STRV_FOREACH(line, result->output)
        print_line(out, prefix, "  ", line);
}

static char *title_of(const Result *result) {
    return must(result->name ? text_format("%s: %s", result->path, result->name)
                             : strdup(result->path));
}

static void write_as_text(const TestReport *report, const Result *result) {
    auto_free char *title = title_of(result);
    size_t n_checks = result->verdict->n_checks;
    Grade grade = grade_of(result);

    printf("%s%-5s%s ", cli_colour(grades[grade].colour), grades[grade].word,
           cli_colour(COLOUR_RESET));
    cli_print_text(title);
    if (!result->error)
        printf(" (%zu check%s, %s)", n_checks, n_checks == 1 ? "" : "s", result->how);
    putchar('\n');

    /* The error itself goes to stderr. */
    Result without_error = *result;
    without_error.error = NULL;
    print_details(stdout, "  ", report, &without_error);
}

static void write_as_tap(const TestReport *report, const Result *result) {
    auto_free char *title = title_of(result);
    auto_free char *printable = must(text_escape(title));

    printf("%s %zu - ", has_problem(result) ? "not ok" : "ok", report->n_results);
    /* A bare # would start a directive, and "# TODO" would excuse a failure. */
    for (const char *at = printable; *at; at++)
        printf("%s%c", *at == '#' || *at == '\\' ? "\\" : "", *at);
    puts(grade_of(result) == GRADE_DRAWN ? " # SKIP it expects nothing" : "");
    print_details(stdout, "# ", report, result);
}

static void print_details_as_xml(FILE *out, const TestReport *report, const Result *result) {
    auto_free char *text = NULL;
    size_t size;

    FILE *lines = text_stream_open(&text, &size);
    print_details(lines, "", report, result);
    must_succeed(fclose(lines));
    for (char *rest = text, *line; (line = strsep(&rest, "\n")) && rest;) {
        xml_printf(out, "%s", line);
        fputc('\n', out);
    }
}

static void write_as_junit(const TestReport *report, const Result *result) {
    FILE *out = report->cases;
    const Failure *first = &result->verdict->failures[0];
    const char *element = grades[grade_of(result)].junit_element;

    fputs("    <testcase classname=\"", out);
    xml_printf(out, "%s", result->path);
    fputs("\" name=\"", out);
    xml_printf(out, "%s", text_or(result->name, result->path));
    fprintf(out, "\" time=\"%.3f\">\n      <%s", (double)result->elapsed / USEC_PER_SEC, element);
    if (has_problem(result)) {
        fputs(" message=\"", out);
        if (result->error)
            xml_printf(out, "%s", result->error);
        else
            xml_printf(out, "%s: expected %s, actual %s", first->what, first->expected,
                       first->actual);
        fputc('"', out);
    }
    fputc('>', out);
    print_details_as_xml(out, report, result);
    fprintf(out, "</%s>\n    </testcase>\n", element);
}

static json_t *failures_to_json(const Verdict *verdict) {
    json_t *list = must(json_array());

    for (size_t i = 0; i < MIN(verdict->n_failures, VERDICT_DETAILS_MAX); i++) {
        const Failure *failure = &verdict->failures[i];
        auto_free char *where =
            must(text_format(LOCATION_FORMAT, LOCATION_ARGUMENTS(failure->location)));
        must_succeed(json_array_append_new(
            list,
            json_pack("{s:o, s:o, s:o, s:o}", "where", cli_json_text(where), "what",
                      cli_json_text(failure->what), "expected", cli_json_text(failure->expected),
                      "actual", cli_json_text(failure->actual))));
    }
    return list;
}

static json_t *lines_to_json(char *const *lines, size_t count) {
    json_t *list = must(json_array());

    for (size_t i = 0; i < count; i++)
        cli_json_append_text(list, lines[i]);
    return list;
}

static void write_as_json(const TestReport *report, const Result *result) {
    const Verdict *verdict = result->verdict;

    must_succeed(json_array_append_new(
        report->results,
        json_pack("{s:o, s:o, s:s, s:o, s:o, s:I, s:I, s:o, s:o, s:o, s:o}", "scenario",
                  cli_json_text(result->path), "name", cli_json_text(result->name), "result",
                  grades[grade_of(result)].word, "how", cli_json_text(result->how), "error",
                  cli_json_text(result->error), "checks", (json_int_t)verdict->n_checks, "failed",
                  (json_int_t)verdict->n_failures, "failures", failures_to_json(verdict), "notes",
                  lines_to_json(verdict->notes, MIN(verdict->n_notes, VERDICT_DETAILS_MAX)), "boot",
                  holdups_to_json(&verdict->holdups), "output",
                  lines_to_json(result->output, strv_length(result->output)))));
}

void test_report_begin(TestReport *report, size_t n_scenarios) {
    if (report->format == REPORT_TAP)
        printf("TAP version 13\n1..%zu\n", n_scenarios);
    else if (report->format == REPORT_JUNIT)
        report->cases = text_stream_open(&report->cases_text, &report->cases_size);
    else if (report->format == REPORT_JSON)
        report->results = must(json_array());
}

void test_report_add(TestReport *report, const Result *result) {
    static void (*const writers[])(const TestReport *, const Result *) = {
        [REPORT_TEXT] = write_as_text,
        [REPORT_TAP] = write_as_tap,
        [REPORT_JUNIT] = write_as_junit,
        [REPORT_JSON] = write_as_json,
    };

    report->n_results++;
    report->counts[grade_of(result)]++;
    writers[report->format](report, result);
    fflush(stdout);
}

static void end_junit(TestReport *report) {
    must_succeed(fclose(report->cases));
    printf("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n"
           "  <testsuite name=\"zygotectl\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\" "
           "skipped=\"%zu\">\n",
           report->n_results, report->counts[GRADE_FAIL], report->counts[GRADE_ERROR],
           report->counts[GRADE_DRAWN]);
    fputs(report->cases_text, stdout);
    puts("  </testsuite>\n</testsuites>");
    free(report->cases_text);
}

static void end_text(const TestReport *report) {
    printf("%zu passed, %zu failed", report->counts[GRADE_PASS], report->counts[GRADE_FAIL]);
    if (report->counts[GRADE_ERROR] > 0)
        printf(", %zu could not be run", report->counts[GRADE_ERROR]);
    if (report->counts[GRADE_DRAWN] > 0)
        printf(", %zu drawn", report->counts[GRADE_DRAWN]);
    putchar('\n');
}

static void end_json(TestReport *report) {
    AUTO(json_decref) json_t *document = must(json_pack("{s:o}", "results", TAKE(report->results)));
    cli_print_json(document);
}

void test_report_end(TestReport *report) {
    if (report->format == REPORT_JUNIT)
        end_junit(report);
    else if (report->format == REPORT_JSON)
        end_json(report);
    else if (report->format == REPORT_TEXT)
        end_text(report);
}
