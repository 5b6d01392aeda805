/*
 * A finding's scenario expects what ought to happen, so it fails until the configuration is mended.
 * That of a recovery time passes, until it gets worse.
 */
#include "zygotectl/policy-testing/explorer/report.h"

#include <inttypes.h>

#include "common/text.h"
#include "zygotectl/markup.h"
#include "zygotectl/text-stream.h"

#define LINE_WIDTH 100
#define NAMES_SHOWN_MAX 8
#define UNWATCHED "Services whose hanging would go unnoticed, as they have no watchdog or probe"

static const struct {
    const char *file;
    const char *heading;
} kinds[N_HARM_KINDS] = {
    [HARM_STORM] = {"storm", "Restart storm"},
    [HARM_REBOOT] = {"reboot", "Path to a reboot"},
    [HARM_EXIT] = {"exit", "The supervisor exits"},
    [HARM_DOWN] = {"down", "Stays down"},
};

/* One scenario, and what is said about it. */
typedef struct Entry {
    const char *stem;
    const char *title;
    const Plan *plan;
    usec_t until;
    const char *expectation;
} Entry;

static PRINTF(2, 3) void print_words(const FindingReport *report, const char *format, ...) {
    auto_free char *text = must(text_format_rest(format));

    if (!report->json)
        fputs(text, stdout);
}

static void put(json_t *object, const char *key, json_t *value) {
    must_succeed(json_object_set_new(object, key, value));
}

/* Adds to the description what every entry has. */
static int report_entry(FindingReport *report, Entry entry, json_t *description, Error *error) {
    auto_free char *faults = plan_describe(entry.plan);
    auto_free char *name = must(text_format("%s, when %s", entry.title, faults));
    auto_free char *steps = NULL;
    const char *path;
    size_t size;

    FILE *out = text_stream_open(&steps, &size);
    plan_print_steps(entry.plan, report->findings->subject->boot_time, entry.until, out);
    fprintf(out, "  - expect: %s\n", entry.expectation);
    must_succeed(fclose(out));
    int r = folder_write(&report->folder, entry.stem, name, steps, &path, error);
    if (r < 0)
        return r;

    auto_free char *printable = must(text_escape(path));
    print_words(report, "%s%s%s\n  when %s\n  %s\n", cli_colour(COLOUR_BOLD), entry.title,
                cli_colour(COLOUR_RESET), faults, printable);
    put(description, "when", cli_json_text(faults));
    put(description, "scenario", cli_json_text(path));
    return 0;
}

static char *expectation_for(const Outcome *outcome) {
    HarmKind kind = outcome->harms[0].kind;
    AUTO_DONE(strv_builder_done) StrvBuilder entries = {0};

    if (kind == HARM_REBOOT || kind == HARM_EXIT)
        return must(strdup(kind == HARM_REBOOT ? "{reboots: 0}" : "{exited: false}"));
    for (const Harm *harm = outcome->harms; harm < outcome->harms + outcome->n_harms; harm++)
        if (kind == HARM_STORM)
            strv_addf(&entries, "\"%s\": {max: %u}", harm->service->name, harm->amount);
        else
            strv_addf(&entries, "\"%s\": running", harm->service->name);
    auto_free char *list = must_join(&entries, ", ");
    return must(text_format("{%s: {%s}}", kind == HARM_STORM ? "restarts" : "state", list));
}

static char *title_for(const Outcome *outcome) {
    AUTO_DONE(strv_builder_done) StrvBuilder names = {0};

    for (size_t i = 0; i < MIN(outcome->n_harms, NAMES_SHOWN_MAX); i++)
        strv_add(&names, outcome->harms[i].service->name);
    if (outcome->n_harms > NAMES_SHOWN_MAX)
        strv_addf(&names, "and %zu more", outcome->n_harms - NAMES_SHOWN_MAX);
    auto_free char *list = must_join(&names, ", ");
    return must(text_format("%s: %s", kinds[outcome->harms[0].kind].heading, list));
}

static json_t *add_object(FindingReport *report, const char *list, json_t *object) {
    must_succeed(json_array_append_new(json_object_get(report->document, list), must(object)));
    return object;
}

static int report_finding(FindingReport *report, const Finding *finding, Error *error) {
    const Outcome *outcome = &finding->outcome;
    const Harm *first = &outcome->harms[0];
    auto_free char *stem =
        must(text_format("%s-%s", kinds[first->kind].file, first->service->name));
    auto_free char *title = title_for(outcome);
    auto_free char *expectation = expectation_for(outcome);
    json_t *description = add_object(report, "findings",
                                     json_pack("{s:s, s:b, s:[]}", "kind", kinds[first->kind].file,
                                               "as_configured", first->as_configured, "services"));

    for (size_t i = 0; i < outcome->n_harms; i++)
        cli_json_append_text(json_object_get(description, "services"),
                             outcome->harms[i].service->name);
    /* The scenario ends soon after the harm is plain. */
    usec_t last = outcome->harms[outcome->n_harms - 1].at;
    usec_t until = first->kind == HARM_EXIT ? USEC_INFINITY
                                            : usec_add(last, USEC_PER_SEC - last % USEC_PER_SEC);
    return report_entry(report, (Entry){stem, title, &finding->plan, until, expectation},
                        description, error);
}

/* Returns how many there are, from that place in the list on. */
static int report_section(FindingReport *report, const char *heading, size_t from,
                          bool as_configured, Error *error) {
    int count = 0;

    for (HarmKind kind = 0; kind < N_HARM_KINDS; kind++)
        VECTOR_FOREACH(Finding, finding, &report->findings->list) {
            if (finding_index < from || finding->outcome.harms[0].kind != kind ||
                finding_is_as_configured(finding) != as_configured)
                continue;
            if (count++ == 0)
                print_words(report, "== %s\n", heading);
            int r = report_finding(report, finding, error);
            if (r < 0)
                return r;
        }
    print_words(report, "%s", count > 0 ? "\n" : "");
    fflush(stdout);
    return count;
}

static int report_recovery(FindingReport *report, const Recovery *recovery, const char *stem,
                           const char *heading, Error *error) {
    usec_t bound = roundup(recovery->time, USEC_PER_SEC);
    auto_free char *title = must(text_format(
        "%s: %s, for %s", heading, usec_format(recovery->time).text, recovery->service->name));
    auto_free char *expectation = must(text_format(
        "{recovered-within: {\"%s\": %s}}", recovery->service->name, usec_format(bound).text));
    json_t *description = add_object(report, "recoveries",
                                     json_pack("{s:s, s:I}", "service", recovery->service->name,
                                               "usec", (json_int_t)recovery->time));

    return report_entry(report, (Entry){stem, title, &recovery->plan, USEC_INFINITY, expectation},
                        description, error);
}

static int report_recoveries(FindingReport *report, Error *error) {
    const Findings *findings = report->findings;
    int r = 0;

    if (findings->worst_of_one.service)
        r = report_recovery(report, &findings->worst_of_one, RECOVERY_STEM "one",
                            "Worst recovery from one fault", error);
    if (r >= 0 && findings->worst.time > findings->worst_of_one.time)
        r = report_recovery(report, &findings->worst, RECOVERY_STEM "several",
                            "Worst recovery from several", error);
    print_words(report, "%s", findings->worst.service ? "\n" : "");
    return r;
}

static void put_names(FindingReport *report, const char *key, const StrvBuilder *names) {
    json_t *list = must(json_array());

    STRV_FOREACH(name, must_items(names))
        cli_json_append_text(list, name);
    put(report->document, key, list);
}

static void report_list(FindingReport *report, const char *key, const char *heading,
                        const StrvBuilder *names) {
    size_t column = LINE_WIDTH;

    put_names(report, key, names);
    if (names->count == 0)
        return;
    print_words(report, "%s: %zu.", heading, names->count);
    STRV_FOREACH(name, must_items(names)) {
        auto_free char *printable = must(text_escape(name));
        column += strlen(printable) + 1;
        print_words(report, "%s %s", column > LINE_WIDTH ? "\n " : "", printable);
        if (column > LINE_WIDTH)
            column = strlen(printable) + 2;
    }
    print_words(report, "\n");
}

static void report_unwatched(FindingReport *report) {
    const Subject *subject = report->findings->subject;
    ServiceList services = subject->config->services;
    AUTO_DONE(strv_builder_done) StrvBuilder names = {0};

    for (size_t i = 0; i < services.count; i++)
        if (subject->habits[i] == HABIT_RUNS && !service_is_watched(services.items[i]))
            strv_add(&names, services.items[i]->name);
    if (names.count <= NAMES_SHOWN_MAX) {
        report_list(report, "unwatched", UNWATCHED, &names);
        return;
    }
    /* On a phone that is nearly every service, and their names would bury the findings. */
    put_names(report, "unwatched", &names);
    print_words(report, UNWATCHED ": %zu; --json names them.\n", names.count);
}

static json_t *share_to_json(Share share) {
    return must(json_pack("{s:I, s:I, s:I}", "tried", (json_int_t)share.tried, "needless",
                          (json_int_t)share.needless, "not_tried",
                          (json_int_t)MIN(share_left(share), INT64_MAX)));
}

static bool is_cut_short(const Coverage *coverage) {
    return share_left(coverage->singles) > 0 || share_left(coverage->pairs) > 0 ||
           share_left(coverage->sequences) > 0;
}

static void report_coverage(FindingReport *report, const Coverage *coverage) {
    const Findings *findings = report->findings;
    Share singles = coverage->singles, pairs = coverage->pairs, sequences = coverage->sequences;

    put(report->document, "singles", share_to_json(singles));
    put(report->document, "pairs", share_to_json(pairs));
    put(report->document, "sequences", share_to_json(sequences));
    put(report->document, "out_of_time", json_boolean(coverage->out_of_time));
    put(report->document, "incomplete", json_integer((json_int_t)findings->n_incomplete));
    if (singles.total == 0) {
        print_words(report, "Nothing runs, so there is no fault to try.\n");
        return;
    }
    print_words(report,
                "Tried %" PRIu64 " single faults, %" PRIu64 " of %" PRIu64 " pairs and %" PRIu64
                " random sequences (seed %" PRIu64 ").\n",
                singles.tried, pairs.tried, pairs.total, sequences.tried, coverage->seed);
    if (pairs.needless > 0)
        print_words(report,
                    "Pairs left out, as they cannot interact or only repeat another: %" PRIu64
                    ".\n",
                    pairs.needless);
    if (is_cut_short(coverage))
        print_words(report,
                    "Not tried: %" PRIu64 " single faults, %" PRIu64 " pairs and %" PRIu64
                    " sequences. Raise %s for more.\n",
                    share_left(singles), share_left(pairs), share_left(sequences),
                    coverage->out_of_time ? "--time-limit" : "--max-pairs");
    if (findings->n_unshrunk > 0)
        print_words(report, "Scenarios that may have needless faults, as time ran out: %zu.\n",
                    findings->n_unshrunk);
    if (findings->n_incomplete > 0)
        print_words(report, "Tries with too many events to follow to the end: %" PRIu64 ".\n",
                    findings->n_incomplete);
}

void finding_report_begin(FindingReport *report) {
    const Holdups *holdups = &report->findings->subject->holdups;

    report->document = must(
        json_pack("{s:o, s:[], s:[]}", "boot", holdups_to_json(holdups), "findings", "recoveries"));
    if (!report->json && holdups->list.count + holdups->unstarted.count > 0) {
        holdups_print(holdups, "", stdout);
        putchar('\n');
        fflush(stdout);
    }
}

int finding_report_singles(FindingReport *report, Error *error) {
    report->n_of_singles = report->findings->list.count;
    return report_section(report, "Weaknesses that take no more than one fault", 0, false, error);
}

int finding_report_end(FindingReport *report, const Coverage *coverage, Error *error) {
    size_t n_findings = report->findings->list.count;

    report->folder.cut_short = is_cut_short(coverage);
    report->folder.worst_of_one = report->findings->worst_of_one.time;
    report->folder.worst = report->findings->worst.time;
    int r = report_section(report, "Weaknesses that take several faults", report->n_of_singles,
                           false, error);
    if (r < 0)
        return r;
    int n_limits = report_section(report, "Limits that act as configured", 0, true, error);
    r = n_limits < 0 ? n_limits : report_recoveries(report, error);
    if (r >= 0)
        r = folder_sweep(&report->folder, error);
    if (r < 0)
        return r;

    report_unwatched(report);
    report_list(report, "removed", "Earlier findings that no longer hold, now removed",
                &report->folder.removed);
    report_list(report, "kept", "Earlier scenarios that still hold, and so are kept",
                &report->folder.kept);
    report_coverage(report, coverage);
    print_words(report, "Weaknesses: %zu. Limits that act as configured: %d. Findings: %zu.\n",
                n_findings - (size_t)n_limits, n_limits, n_findings);
    if (report->json)
        cli_print_json(report->document);
    return 0;
}

void finding_report_done(FindingReport *report) {
    json_decref(report->document);
    folder_done(&report->folder);
}
