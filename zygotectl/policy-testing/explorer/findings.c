#include "zygotectl/policy-testing/explorer/findings.h"

#include "zygotectl/cli.h"

/* What a smaller plan must still bring about: the harm, or else as slow a recovery. */
typedef struct Goal {
    const Harm *harm;
    usec_t recovery;
} Goal;

static bool reaches(const Subject *subject, const Plan *plan, Goal goal) {
    AUTO_DONE(outcome_done) Outcome outcome = trial_run(subject, plan);

    if (!goal.harm)
        return outcome.recovery >= goal.recovery;
    const Harm *same = outcome_find(&outcome, goal.harm->kind, goal.harm->service);
    return same && same->as_configured == goal.harm->as_configured;
}

static Plan without(const Plan *plan, size_t index, bool keeps_time) {
    Plan smaller = {.count = 0};
    usec_t owed = 0;

    for (size_t i = 0; i < plan->count; i++) {
        if (i == index) {
            owed = keeps_time ? plan->faults[i].pause : 0;
            continue;
        }
        smaller.faults[smaller.count] = plan->faults[i];
        smaller.faults[smaller.count++].pause += owed;
        owed = 0;
    }
    smaller.faults[0].pause = 0;
    return smaller;
}

/* Until no one fault can be left out. */
static Plan shrink(Findings *findings, Plan plan, Goal goal) {
    for (size_t attempt = 0; plan.count > 1 && attempt < 2 * plan.count; attempt++) {
        if (usec_now() > findings->deadline) {
            findings->n_unshrunk++;
            break;
        }
        Plan smaller = without(&plan, attempt / 2, attempt % 2 == 1);
        if (reaches(findings->subject, &smaller, goal))
            return shrink(findings, smaller, goal);
    }
    return plan;
}

static bool *known(const Findings *findings, const Harm *harm) {
    size_t row = harm->service->index * N_HARM_KINDS + harm->kind;
    return &findings->known[2 * row + harm->as_configured];
}

bool findings_cross_off(Findings *findings, const Outcome *outcome) {
    bool any_new = false;

    for (size_t i = 0; i < outcome->n_harms; i++) {
        any_new |= !*known(findings, &outcome->harms[i]);
        *known(findings, &outcome->harms[i]) = true;
    }
    return any_new;
}

static void add_finding(Findings *findings, const Plan *plan, const Harm *harm) {
    Finding *finding = must(malloc(sizeof(*finding)));
    Outcome *outcome = &finding->outcome;
    size_t n_kept = 0;

    finding->plan = shrink(findings, *plan, (Goal){harm});
    *outcome = trial_run(findings->subject, &finding->plan);
    for (size_t i = 0; i < outcome->n_harms; i++)
        if (outcome->harms[i].kind == harm->kind &&
            outcome->harms[i].as_configured == harm->as_configured &&
            !*known(findings, &outcome->harms[i])) {
            *known(findings, &outcome->harms[i]) = true;
            outcome->harms[n_kept++] = outcome->harms[i];
        }
    outcome->n_harms = n_kept;
    must_succeed(vector_append(&findings->list, finding));
}

void findings_try(Findings *findings, const Plan *plan) {
    AUTO_DONE(outcome_done) Outcome outcome = trial_run(findings->subject, plan);

    for (size_t i = 0; i < outcome.n_harms; i++)
        if (!*known(findings, &outcome.harms[i]))
            add_finding(findings, plan, &outcome.harms[i]);
}

void findings_try_slowest(Findings *findings, const Plan *plan, usec_t recovery) {
    if (recovery <= findings->worst.time)
        return;
    AUTO_DONE(outcome_done) Outcome outcome = trial_run(findings->subject, plan);
    findings->worst = (Recovery){*plan, outcome.recovery, outcome.slowest};
    /* Single faults are tried first. */
    if (plan->count == 1)
        findings->worst_of_one = findings->worst;
}

void findings_finish(Findings *findings) {
    Recovery *worst = &findings->worst;

    if (!worst->service)
        return;
    Plan least = shrink(findings, worst->plan, (Goal){.recovery = worst->time});
    AUTO_DONE(outcome_done) Outcome outcome = trial_run(findings->subject, &least);
    *worst = (Recovery){least, outcome.recovery, outcome.slowest};
}

Findings findings_new(const Subject *subject, usec_t deadline) {
    return (Findings){
        .subject = subject,
        .known = must(calloc(subject->config->services.count + 1, sizeof(bool[N_HARM_KINDS][2]))),
        .deadline = deadline,
    };
}

void findings_done(Findings *findings) {
    VECTOR_FOREACH(Finding, finding, &findings->list) {
        outcome_done(&finding->outcome);
        free(finding);
    }
    vector_done(&findings->list);
    free(findings->known);
}
