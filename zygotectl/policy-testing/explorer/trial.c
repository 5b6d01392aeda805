#include "zygotectl/policy-testing/explorer/trial.h"

#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/player/play.h"
#include "zygotectl/policy-testing/simulated-world/simulation.h"
#include "zygotectl/policy-testing/timeline/window.h"

/* Enough for any storm to show, after which going on would only cost time. */
#define MOMENTS_PER_RESTART 8
#define PERIODIC_MOMENTS 200000

typedef struct Trial {
    const Subject *subject;
    const Plan *plan;
    World *world;
    Window window;
    bool cut_short;
    Outcome outcome;
} Trial;

static void trial_done(Trial *trial) {
    window_done(&trial->window);
    world_free(trial->world);
}

static int play(Trial *trial, size_t max_moments, Error *error) {
    AUTO_DONE(scenario_done) Scenario scenario = {0};
    AUTO_DONE(verdict_done) Verdict verdict = {0};

    plan_to_scenario(trial->plan, USEC_INFINITY, &scenario);
    trial->world = simulation_new(trial->subject->config, max_moments);
    int r = scenario_play(&scenario, trial->world, &verdict, error);
    trial->window.timeline = &trial->world->timeline;
    window_extend(&trial->window);
    return r;
}

static size_t moments_for_a_storm(const Config *config) {
    return (config->services.count + 1) * STORM_OF_CULPRIT * MOMENTS_PER_RESTART;
}

static Habit habit_of(const ServiceConfig *service, const Tally *tally) {
    bool is_periodic = service->oneshot || service->run_timeout != USEC_INFINITY;

    if (is_periodic && (tally->restarts > 0 || state_is_transient(tally->standing.state)))
        return HABIT_CYCLES;
    return tally->standing.state == STATE_RUNNING || tally->restarts > 0 ? HABIT_RUNS : HABIT_RESTS;
}

int subject_init(Subject *subject, Config *config, Error *error) {
    AUTO_DONE(trial_done) Trial trial = {subject, &(Plan){.count = 0}};

    *subject = (Subject){config, must(calloc(config->services.count + 1, sizeof(Habit)))};
    int r = play(&trial, moments_for_a_storm(config) + PERIODIC_MOMENTS, error);
    for (size_t i = 0; i < config->services.count; i++) {
        subject->habits[i] = habit_of(config->services.items[i], &trial.window.tallies[i]);
        if (subject->habits[i] == HABIT_CYCLES)
            subject->calm_moments = trial.world->timeline.n_moments;
    }
    return r == -E2BIG ? 0 : r;
}

void subject_done(Subject *subject) {
    free(subject->habits);
}

const Harm *outcome_find(const Outcome *outcome, HarmKind kind, const ServiceConfig *service) {
    for (size_t i = 0; i < outcome->n_harms; i++)
        if (outcome->harms[i].kind == kind && outcome->harms[i].service == service)
            return &outcome->harms[i];
    return NULL;
}

void outcome_done(Outcome *outcome) {
    free(outcome->harms);
}

static void add_harm(Outcome *outcome, Harm harm) {
    must_succeed(
        array_reserve(&outcome->harms, &outcome->capacity, outcome->n_harms + 1, sizeof(Harm)));
    outcome->harms[outcome->n_harms++] = harm;
}

static unsigned tolerable_restarts(const Plan *plan, const ServiceConfig *service) {
    for (size_t i = 0; i < plan->count; i++)
        if (plan->faults[i].service == service && fault_lasts(&plan->faults[i]))
            return STORM_OF_CULPRIT;
    return STORM_OF_BYSTANDER;
}

/* Storms, reboots and exits, each with its time. */
static void follow_moments(Trial *trial) {
    ServiceList services = trial->subject->config->services;
    auto_free unsigned *starts = must(calloc(services.count + 1, sizeof(unsigned)));

    WINDOW_FOREACH(moment, &trial->window) {
        const ServiceConfig *service = moment->lane ? services.items[moment->lane->index] : NULL;
        Harm harm = {N_HARM_KINDS, service, moment->usec};

        if (service && moment->kind == MOMENT_STATE && moment->state == STATE_STARTING &&
            trial->subject->habits[service->index] != HABIT_CYCLES) {
            harm.amount = tolerable_restarts(trial->plan, service);
            /* The first start is no restart. */
            if (++starts[service->index] == harm.amount + 2)
                harm.kind = HARM_STORM;
        } else if (moment->kind == MOMENT_ESCALATION && moment->escalation == ESCALATE_REBOOT)
            harm.kind = HARM_REBOOT;
        else if (moment->kind == MOMENT_ESCALATION && moment->escalation == ESCALATE_EXIT)
            harm.kind = HARM_EXIT;

        if (harm.kind != N_HARM_KINDS)
            add_harm(&trial->outcome, harm);
        /* On a device, nothing would come after these. */
        trial->cut_short = harm.kind == HARM_REBOOT || harm.kind == HARM_EXIT;
        if (trial->cut_short)
            break;
    }
}

static void look_at_the_end(Trial *trial) {
    ServiceList services = trial->subject->config->services;
    Outcome *outcome = &trial->outcome;
    bool any_lasts = plan_has_lasting_fault(trial->plan);

    for (size_t i = 0; i < services.count; i++) {
        const Tally *tally = &trial->window.tallies[i];
        if (trial->subject->habits[i] != HABIT_RUNS)
            continue;
        if (tally->standing.state != STATE_RUNNING &&
            !outcome_find(outcome, HARM_STORM, services.items[i]))
            add_harm(outcome, (Harm){HARM_DOWN, services.items[i], USEC_INFINITY});
        else if (!any_lasts && !tally_is_down(tally) && tally->longest_outage > outcome->recovery) {
            outcome->recovery = tally->longest_outage;
            outcome->slowest = services.items[i];
        }
    }
}

Outcome trial_run(const Subject *subject, const Plan *plan) {
    AUTO_DONE(trial_done) Trial trial = {subject, plan};
    size_t max_moments = moments_for_a_storm(subject->config) + 2 * subject->calm_moments;
    Error error;

    int r = play(&trial, max_moments, &error);
    follow_moments(&trial);
    if (r >= 0 && !trial.cut_short)
        look_at_the_end(&trial);
    trial.outcome.incomplete = r < 0 && trial.outcome.n_harms == 0;
    return trial.outcome;
}
