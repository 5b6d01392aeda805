#include "zygotectl/policy-testing/explorer/findings.h"

#include "zygotectl/cli.h"

/* What a smaller plan must still bring about: the harm, or else as slow a recovery. */
typedef struct Goal {
    const Harm *harm;
    usec_t recovery;
} Goal;

static bool reaches(const Subject *subject, const Plan *plan, Goal goal) {
    AUTO_DONE(outcome_done) Outcome outcome = trial_run(subject, plan);

    if (goal.harm)
        return outcome_find(&outcome, goal.harm->kind, goal.harm->service) != NULL;
    return outcome.recovery >= goal.recovery;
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
static Plan shrink(const Subject *subject, Plan plan, Goal goal) {
    for (size_t attempt = 0; attempt < 2 * plan.count; attempt++) {
        Plan smaller = without(&plan, attempt / 2, attempt % 2 == 1);
        if (reaches(subject, &smaller, goal))
            return shrink(subject, smaller, goal);
    }
    return plan;
}

static bool *known(const Findings *findings, const Harm *harm) {
    return &findings->known[harm->service->index * N_HARM_KINDS + harm->kind];
}

static void add_finding(Findings *findings, const Plan *plan, const Harm *harm) {
    Finding *finding = must(malloc(sizeof(*finding)));
    Outcome *outcome = &finding->outcome;
    size_t n_kept = 0;

    finding->plan = shrink(findings->subject, *plan, (Goal){harm});
    *outcome = trial_run(findings->subject, &finding->plan);
    for (size_t i = 0; i < outcome->n_harms; i++)
        if (outcome->harms[i].kind == harm->kind && !*known(findings, &outcome->harms[i])) {
            *known(findings, &outcome->harms[i]) = true;
            outcome->harms[n_kept++] = outcome->harms[i];
        }
    outcome->n_harms = n_kept;
    must_succeed(vector_append(&findings->list, finding));
}

static void note_recovery(Recovery *worst, const Plan *plan, const Outcome *outcome) {
    if (outcome->recovery > worst->time)
        *worst = (Recovery){*plan, outcome->recovery, outcome->slowest};
}

void findings_try(Findings *findings, const Plan *plan) {
    AUTO_DONE(outcome_done) Outcome outcome = trial_run(findings->subject, plan);

    for (size_t i = 0; i < outcome.n_harms; i++)
        if (!*known(findings, &outcome.harms[i]))
            add_finding(findings, plan, &outcome.harms[i]);
    if (plan->count == 1)
        note_recovery(&findings->worst_of_one, plan, &outcome);
    note_recovery(&findings->worst, plan, &outcome);
    findings->n_incomplete += outcome.incomplete;
}

void findings_finish(Findings *findings) {
    Recovery *worst = &findings->worst;

    if (!worst->service)
        return;
    Plan least = shrink(findings->subject, worst->plan, (Goal){.recovery = worst->time});
    AUTO_DONE(outcome_done) Outcome outcome = trial_run(findings->subject, &least);
    *worst = (Recovery){least, outcome.recovery, outcome.slowest};
}

Findings findings_new(const Subject *subject) {
    return (Findings){
        .subject = subject,
        .known = must(calloc(subject->config->services.count + 1, N_HARM_KINDS * sizeof(bool))),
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
