#include "zygotectl/policy-testing/explorer/plan.h"

#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/yaml-text.h"

/* Time for five starts that are never ready, with the default timeout. */
#define LASTING_TIME (10 * USEC_PER_MINUTE)
#define CALM_TIME USEC_PER_HOUR

typedef struct Draft {
    Scenario *scenario;
    usec_t time;
    usec_t until;
} Draft;

static void add(Draft *draft, const Fault *fault, Step step) {
    Arena *arena = &draft->scenario->arena;

    if (draft->time >= draft->until)
        return;
    if (fault)
        step.subjects = must(
            arena_copy(arena, (const char *[]){fault->service->name, NULL}, 2, sizeof(char *)));
    must_succeed(
        vector_append(&draft->scenario->steps, must(arena_copy(arena, &step, 1, sizeof(step)))));
}

static void add_wait(Draft *draft, usec_t duration) {
    duration = MIN(duration, draft->until - draft->time);
    if (duration > 0)
        add(draft, NULL, (Step){STEP_WAIT, "wait", .duration = duration});
    draft->time += duration;
}

static void add_behaviour(Draft *draft, const Fault *fault, bool healthy) {
    Behaviour behaviour = BEHAVIOUR_HEALTHY;

    if (!healthy && fault->kind == FAULT_NEVER_READY)
        behaviour.never_ready = true;
    else if (!healthy)
        behaviour.crash_after = 0;
    add(draft, fault, (Step){STEP_BEHAVE, "behave", .behaviour = behaviour});
}

static void add_fault(Draft *draft, const Fault *fault) {
    add_wait(draft, fault->pause);
    if (fault_lasts(fault))
        add_behaviour(draft, fault, false);
    if (fault->kind == FAULT_EXIT)
        add(draft, fault, (Step){STEP_EXIT, "exit"});
    else if (fault->kind == FAULT_HANG)
        add(draft, fault, (Step){STEP_HANG, "hang"});
    else
        add(draft, fault, (Step){STEP_KILL, "kill", .signal = SIGKILL});
}

bool plan_has_lasting_fault(const Plan *plan) {
    for (size_t i = 0; i < plan->count; i++)
        if (fault_lasts(&plan->faults[i]))
            return true;
    return false;
}

bool plan_breaks_boot(const Plan *plan) {
    for (size_t i = 0; i < plan->count; i++)
        if (plan->faults[i].kind == FAULT_BROKEN_AT_BOOT)
            return true;
    return false;
}

void plan_to_scenario(const Plan *plan, usec_t boot_time, usec_t until, Scenario *scenario) {
    const Fault *end = plan->faults + plan->count;
    Draft draft = {scenario, .until = until};

    for (const Fault *fault = plan->faults; fault < end; fault++)
        if (fault->kind == FAULT_BROKEN_AT_BOOT)
            add_behaviour(&draft, fault, false);
    add_wait(&draft, boot_time);
    for (const Fault *fault = plan->faults; fault < end; fault++)
        if (fault->kind != FAULT_BROKEN_AT_BOOT)
            add_fault(&draft, fault);
    add_wait(&draft, plan_has_lasting_fault(plan) ? LASTING_TIME : 0);
    for (const Fault *fault = plan->faults; fault < end; fault++)
        if (fault_lasts(fault))
            add_behaviour(&draft, fault, true);
    add_wait(&draft, CALM_TIME);
}

static void print_step(const Step *step, FILE *out) {
    fprintf(out, "  - %s: ", step->verb);
    if (step->kind == STEP_WAIT)
        fputs(usec_format(step->duration).text, out);
    else
        print_yaml_text(out, step->subjects[0]);
    fputc('\n', out);

    if (step->kind == STEP_EXIT)
        fprintf(out, "    status: %d\n", step->status);
    else if (step->kind == STEP_BEHAVE && step->behaviour.never_ready)
        fputs("    never-ready: true\n", out);
    else if (step->kind == STEP_BEHAVE && step->behaviour.crash_after != USEC_INFINITY)
        fprintf(out, "    crash-after: %s\n", usec_format(step->behaviour.crash_after).text);
}

void plan_print_steps(const Plan *plan, usec_t boot_time, usec_t until, FILE *out) {
    AUTO_DONE(scenario_done) Scenario scenario = {0};

    plan_to_scenario(plan, boot_time, until, &scenario);
    VECTOR_FOREACH(Step, step, &scenario.steps)
        print_step(step, out);
}

static size_t count_repeats(const Fault *faults, size_t count) {
    size_t same = 1;

    while (same < count && faults[same].kind == faults->kind &&
           faults[same].service == faults->service)
        same++;
    return same;
}

char *plan_describe(const Plan *plan) {
    static const char *const phrases[N_FAULT_KINDS] = {
        [FAULT_KILL] = "dies",
        [FAULT_EXIT] = "exits with status 0",
        [FAULT_HANG] = "hangs",
        [FAULT_CRASH_LOOP] = "keeps crashing",
        [FAULT_NEVER_READY] = "never gets ready again",
        [FAULT_BROKEN_AT_BOOT] = "keeps crashing from boot on",
    };
    AUTO_DONE(strv_builder_done) StrvBuilder parts = {0};

    for (size_t i = 0, times; i < plan->count; i += times) {
        const Fault *fault = &plan->faults[i];
        times = count_repeats(fault, plan->count - i);
        if (times == 1)
            strv_addf(&parts, "%s %s", fault->service->name, phrases[fault->kind]);
        else
            strv_addf(&parts, "%s %s (%zu times)", fault->service->name, phrases[fault->kind],
                      times);
    }
    return plan->count > 0 ? must_join(&parts, ", then ") : must(strdup("nothing goes wrong"));
}
