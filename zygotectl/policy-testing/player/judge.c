#include "zygotectl/policy-testing/player/judge.h"

#include <limits.h>

#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"

/* One check before the judge. */
typedef struct Case {
    const Step *step;
    const Check *check;
    World *world;
    const Window *window;
    Verdict *verdict;
    const char *subject; /* or NULL */
    const Tally *tally;  /* the subject's */
} Case;

static PRINTF(3, 4) void fail(const Case *c, const char *expected, const char *actual, ...) {
    if (c->verdict->n_failures++ >= VERDICT_DETAILS_MAX)
        return;

    Failure *failure = &c->verdict->failures[c->verdict->n_failures - 1];
    failure->location = c->check->location;
    failure->what =
        must(text_format("%s%s%s", c->check->key, c->subject ? ": " : "", text_or(c->subject, "")));
    failure->expected = must(strdup(expected));
    failure->actual = must(text_format_rest(actual));
}

static const char *state_name(const Tally *tally) {
    return service_state_names[tally->standing.state];
}

static char *list_words(char *const *words) {
    return must(strv_length(words) > 0 ? strv_join(words, ", ") : strdup("none"));
}

static void compare_lists(const Case *c, char *const *actual_words) {
    auto_free char *expected = list_words(c->check->words);
    auto_free char *actual = list_words(actual_words);

    if (!text_equal(expected, actual))
        fail(c, expected, "%.2000s", actual);
}

static void compare_count(const Case *c, unsigned count) {
    Range range = c->check->range;
    char expected[48];

    if (count >= range.min && count <= range.max)
        return;
    if (range.min == range.max)
        snprintf(expected, sizeof(expected), "%u", range.min);
    else if (range.max == UINT_MAX)
        snprintf(expected, sizeof(expected), "at least %u", range.min);
    else if (range.min == 0)
        snprintf(expected, sizeof(expected), "at most %u", range.max);
    else
        snprintf(expected, sizeof(expected), "%u to %u", range.min, range.max);
    fail(c, expected, "%u", count);
}

static void for_each_service(const Case *c, void (*judge_one)(const Case *)) {
    VECTOR_FOREACH(Lane, lane, &c->window->timeline->lanes) {
        Case one = *c;
        one.subject = lane->name;
        one.tally = &c->window->tallies[lane->index];
        judge_one(&one);
    }
}

static void judge_restarted(const Case *c) {
    if (c->tally->restarts == 0)
        fail(c, "restarted", "%s, and %s", c->tally->disturbed ? "not started again" : "untouched",
             state_name(c->tally));
}

static void judge_untouched(const Case *c) {
    unsigned restarts = c->tally->restarts;

    if (restarts > 0)
        fail(c, "untouched", "restarted %u time%s (%s)", restarts, restarts == 1 ? "" : "s",
             c->tally->standing.cause);
    else if (c->tally->disturbed)
        fail(c, "untouched", "went down, and is %s", state_name(c->tally));
}

static bool check_names(const Check *check, const char *service) {
    if (check->kind == CHECK_START_ORDER || check->kind == CHECK_STOP_ORDER)
        return strv_contains(check->words, service);
    /* To expect that a service is running does not excuse a restart of it. */
    if (check->kind == CHECK_STATE && check->number == STATE_RUNNING)
        return false;
    return check->kind != CHECK_PROPERTY && text_equal(check->subject, service);
}

static void judge_other(const Case *c) {
    if (tally_is_untouched(c->tally))
        return;
    for (const Check *check = c->step->checks; check; check = check->next)
        if (check_names(check, c->subject))
            return;
    judge_untouched(c);
}

static void judge_others(const Case *c) {
    for_each_service(c, judge_other);
}

static void judge_restarts(const Case *c) {
    compare_count(c, c->tally->restarts);
}

static size_t place_in_order(const Case *c, const char *name) {
    const Tally *tally = window_tally(c->window, name);
    return c->check->kind == CHECK_START_ORDER ? tally->first_start : tally->first_end;
}

static int compare_places(const void *a, const void *b, void *c) {
    size_t left = place_in_order(c, *(char *const *)a);
    size_t right = place_in_order(c, *(char *const *)b);
    return (left > right) - (left < right);
}

static void judge_order(const Case *c) {
    auto_free char **actual = must(calloc(strv_length(c->check->words) + 1, sizeof(char *)));
    size_t count = 0;

    STRV_FOREACH(name, c->check->words)
        if (place_in_order(c, name) > 0)
            actual[count++] = name;
    qsort_r(actual, count, sizeof(char *), compare_places, (void *)c);
    compare_lists(c, actual);
}

static void judge_recovery_of_one(const Case *c) {
    const Tally *tally = c->tally;
    bool named = c->check->subject != NULL;
    /* Unless it is asked about, what was meant to stop, or went down earlier, need not be back. */
    bool is_due = named || (tally->standing.state != STATE_STOPPED && !tally_is_untouched(tally));
    bool is_hung = tally_is_down(tally) && tally->standing.state == STATE_RUNNING;
    Error expected;

    error_format(&expected, 0, "running within %s", usec_format(c->check->duration).text);
    if (is_hung)
        fail(c, expected.text, "its fault has not been noticed after %s",
             usec_format(c->window->timeline->now - tally->standing.down_since).text);
    else if (tally->standing.state != STATE_RUNNING && is_due)
        fail(c, expected.text, "still %s", state_name(tally));
    else if (tally->longest_outage > c->check->duration)
        fail(c, expected.text, "down for %s", timeline_clock(tally->longest_outage).text);
}

static void judge_recovery(const Case *c) {
    if (c->subject)
        judge_recovery_of_one(c);
    else
        for_each_service(c, judge_recovery_of_one);
}

static void judge_escalation(const Case *c) {
    AUTO_DONE(strv_builder_done) StrvBuilder actual = {0};

    WINDOW_FOREACH(moment, c->window)
        if (moment->kind == MOMENT_ESCALATION &&
            (!c->subject || text_equal(moment->lane->name, c->subject)))
            strv_add(&actual, escalation_names[moment->escalation]);
    compare_lists(c, must_items(&actual));
}

static void judge_reboots(const Case *c) {
    unsigned count = 0;

    WINDOW_FOREACH(moment, c->window)
        count += moment->kind == MOMENT_REBOOT;
    compare_count(c, count);
}

static void judge_commands(const Case *c) {
    AUTO_DONE(strv_builder_done) StrvBuilder actual = {0};

    WINDOW_FOREACH(moment, c->window)
        if (moment->kind == MOMENT_COMMAND)
            strv_add(&actual, moment->text);
    compare_lists(c, must_items(&actual));
}

static void judge_state(const Case *c) {
    if ((int)c->tally->standing.state != c->check->number)
        fail(c, service_state_names[c->check->number], "%s", state_name(c->tally));
}

static void judge_warm(const Case *c) {
    const char *cause = c->tally->standing.cause;

    if (!c->tally->standing.has_started || text_ends_with(cause, CAUSE_WARM) != c->check->flag)
        fail(c, c->check->flag ? "a warm start" : "a cold start", "%s",
             c->tally->standing.has_started ? cause : "never started");
}

static void judge_cause(const Case *c) {
    const char *cause = c->tally->standing.cause;

    if (!strstr(cause, c->check->text))
        fail(c, c->check->text, "%s", c->tally->standing.has_started ? cause : "never started");
}

static void judge_property(const Case *c) {
    const char *expected = c->check->text;
    /* Its properties go with it. */
    if (c->world->timeline.exited) {
        fail(c, expected, "the supervisor has exited");
        return;
    }

    auto_free char *value = c->world->get_property(c->world, c->subject);
    if (!text_equal(value, expected))
        fail(c, text_is_empty(expected) ? "not set" : expected, "%s",
             text_is_empty(value) ? "not set" : value);
}

static void judge_booted(const Case *c) {
    if (c->window->booted != c->check->flag)
        fail(c, c->check->flag ? "true" : "false", "%s", c->window->booted ? "true" : "false");
}

static StatusText describe_exit(int status) {
    return status == NOT_EXITED ? (StatusText){"still running"}
                                : exit_status_format((ExitStatus){.code = status});
}

static void judge_exited(const Case *c) {
    const Timeline *timeline = c->window->timeline;
    int status = timeline->exited ? timeline->exit_status : NOT_EXITED;

    if (status != c->check->number)
        fail(c, describe_exit(c->check->number).text, "%s", describe_exit(status).text);
}

bool judge(const Step *expect, World *world, const Window *window, Verdict *verdict) {
    static void (*const judges[])(const Case *) = {
        [CHECK_RESTARTED] = judge_restarted, [CHECK_UNTOUCHED] = judge_untouched,
        [CHECK_OTHERS] = judge_others,       [CHECK_RESTARTS] = judge_restarts,
        [CHECK_START_ORDER] = judge_order,   [CHECK_STOP_ORDER] = judge_order,
        [CHECK_RECOVERY] = judge_recovery,   [CHECK_ESCALATION] = judge_escalation,
        [CHECK_REBOOTS] = judge_reboots,     [CHECK_COMMANDS] = judge_commands,
        [CHECK_STATE] = judge_state,         [CHECK_CAUSE] = judge_cause,
        [CHECK_PROPERTY] = judge_property,   [CHECK_BOOTED] = judge_booted,
        [CHECK_EXITED] = judge_exited,       [CHECK_WARM] = judge_warm,
    };
    size_t n_failures = verdict->n_failures;

    for (const Check *check = expect->checks; check; check = check->next) {
        const Tally *tally = window_tally(window, text_or(check->subject, ""));
        judges[check->kind](&(Case){expect, check, world, window, verdict, check->subject, tally});
        verdict->n_checks++;
    }
    return verdict->n_failures == n_failures;
}

void judge_untested(const Step *expect, Verdict *verdict) {
    Check whole = {.key = expect->verb, .location = expect->location};

    fail(&(Case){.check = &whole, .verdict = verdict}, "a fault to judge",
         "no fault since the previous expect found a process");
}
