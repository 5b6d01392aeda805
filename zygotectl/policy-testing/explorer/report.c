/*
 * Findings, in words and as scenarios. A finding's scenario expects what ought to happen, so it
 * fails until the configuration is mended. That of a recovery time passes, until it gets worse.
 */
#include "common/fs.h"
#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/explorer/findings.h"
#include "zygotectl/yaml-text.h"

#define NAMES_SHOWN_MAX 8

static const struct {
    const char *file;
    const char *heading;
} kinds[N_HARM_KINDS] = {
    [HARM_STORM] = {"storm", "Restart storm"},
    [HARM_REBOOT] = {"reboot", "Path to a reboot"},
    [HARM_EXIT] = {"exit", "The supervisor exits"},
    [HARM_DOWN] = {"down", "Stays down"},
};

typedef struct Writer {
    const char *directory;
    const char *config_path; /* from there */
    char *const *overrides;
    Error *error;
} Writer;

/* So that the two can be moved together. */
static char *relative_path(const char *directory, const char *path) {
    auto_free char *from = realpath(directory, NULL);
    auto_free char *parent = must(strndup(path, (size_t)(basename(path) - path)));
    auto_free char *to = realpath(text_is_empty(parent) ? "." : parent, NULL);
    if (!from || !to)
        return NULL;

    auto_free char *start = must(text_format("%s/", text_equal(from, "/") ? "" : from));
    auto_free char *end = must(text_format("%s/%s", text_equal(to, "/") ? "" : to, basename(path)));
    size_t shared = 0;
    for (size_t i = 0; start[i] != '\0' && start[i] == end[i]; i++)
        if (start[i] == '/')
            shared = i + 1;
    if (shared <= 1)
        return TAKE(end);

    AUTO_DONE(strv_builder_done) StrvBuilder parts = {0};
    for (const char *slash = start + shared; (slash = strchr(slash, '/')); slash++)
        strv_add(&parts, "..");
    strv_add(&parts, end[shared] == '\0' ? "." : end + shared);
    return must_join(&parts, "/");
}

static void print_head(const Writer *writer, const char *name, FILE *out) {
    AUTO_DONE(strv_builder_done) StrvBuilder distinct = {0};

    fputs("name: ", out);
    print_yaml_text(out, name);
    fputs("\nconfig: ", out);
    print_yaml_text(out, writer->config_path);
    fputs(writer->overrides ? "\nset:\n" : "\n", out);
    STRV_FOREACH(assignment, writer->overrides)
        strv_assign(&distinct, assignment);
    STRV_FOREACH(assignment, must_items(&distinct)) {
        const char *equals = strchrnul(assignment, '=');
        fprintf(out, "  \"%.*s\": ", (int)(equals - assignment), assignment);
        print_yaml_text(out, equals + 1);
        fputc('\n', out);
    }
    fputs("steps:\n", out);
}

static int write_scenario(const Writer *writer, const char *file, const char *title,
                          const Plan *plan, usec_t until, const char *expectation) {
    auto_free char *path = must(text_format("%s/%s.yaml", writer->directory, file));
    auto_free char *faults = plan_describe(plan);
    auto_free char *name = must(text_format("%s, when %s", title, faults));

    auto_fclose FILE *out = fopen(path, "we");
    if (out) {
        print_head(writer, name, out);
        plan_print_steps(plan, until, out);
        fprintf(out, "  - expect: %s\n", expectation);
    }
    int r = cli_check_written(out, path, writer->error);
    if (r < 0)
        return r;
    printf("%s%s%s\n  when %s\n  ", cli_colour(COLOUR_BOLD), title, cli_colour(COLOUR_RESET),
           faults);
    cli_print_text(path);
    putchar('\n');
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

static int report_finding(const Writer *writer, const Finding *finding) {
    const Outcome *outcome = &finding->outcome;
    const Harm *first = &outcome->harms[0];
    auto_free char *file =
        must(text_format("%s-%s", kinds[first->kind].file, first->service->name));
    auto_free char *title = title_for(outcome);
    auto_free char *expectation = expectation_for(outcome);

    /* The scenario ends soon after the harm is plain. */
    usec_t last = outcome->harms[outcome->n_harms - 1].at;
    usec_t until = usec_add(last, USEC_PER_SEC - last % USEC_PER_SEC);
    return write_scenario(writer, file, title, &finding->plan,
                          first->kind == HARM_EXIT ? USEC_INFINITY : until, expectation);
}

static int report_recovery(const Writer *writer, const Recovery *recovery, const char *file,
                           const char *heading) {
    if (!recovery->service)
        return 0;

    usec_t bound = roundup(recovery->time, USEC_PER_SEC);
    auto_free char *title = must(text_format(
        "%s: %s, for %s", heading, usec_format(recovery->time).text, recovery->service->name));
    auto_free char *expectation = must(text_format(
        "{recovered-within: {\"%s\": %s}}", recovery->service->name, usec_format(bound).text));
    return write_scenario(writer, file, title, &recovery->plan, USEC_INFINITY, expectation);
}

int findings_report(const Findings *findings, const char *config_path, char *const *overrides,
                    const char *directory, Error *error) {
    int r = directory_make(directory, 0755);
    if (r < 0)
        return error_errno(error, r, "cannot make %s", directory);
    auto_free char *relative = relative_path(directory, config_path);
    if (!relative)
        return error_errno(error, errno, "cannot find %s from %s", config_path, directory);
    Writer writer = {directory, relative, overrides, error};

    for (HarmKind kind = 0; kind < N_HARM_KINDS; kind++)
        VECTOR_FOREACH(Finding, finding, &findings->list)
            if (r >= 0 && finding->outcome.harms[0].kind == kind)
                r = report_finding(&writer, finding);
    if (r >= 0)
        r = report_recovery(&writer, &findings->worst_of_one, "recovery-from-one",
                            "Worst recovery from one fault");
    if (r >= 0 && findings->worst.time > findings->worst_of_one.time)
        r = report_recovery(&writer, &findings->worst, "recovery-from-several",
                            "Worst recovery from several");
    return r;
}
