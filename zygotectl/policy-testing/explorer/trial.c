#include "zygotectl/policy-testing/explorer/trial.h"

#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/player/play.h"
#include "zygotectl/policy-testing/simulated-world/simulation.h"
#include "zygotectl/policy-testing/timeline/window.h"

/* Enough for any storm to show, after which going on would only cost time. */
#define MOMENTS_PER_RESTART 8
#define PERIODIC_MOMENTS 200000
#define BOOT_TIME_MIN (30 * USEC_PER_SEC)

typedef struct Trial {
    const Subject *subject;
    const Plan *plan;
    World *world;
    Window window;
    bool cut_short;
    bool *gave_up; /* by service: it was struck, and its limit has tripped */
    Outcome outcome;
} Trial;

static void trial_done(Trial *trial) {
    free(trial->gave_up);
    window_done(&trial->window);
    world_free(trial->world);
}

/* Sums up what has happened from that time on. */
static void open_window(Trial *trial, usec_t from) {
    const Timeline *whole = &trial->world->timeline;
    Timeline earlier = *whole;

    earlier.n_moments = 0;
    while (earlier.n_moments < whole->n_moments && whole->moments[earlier.n_moments].usec < from)
        earlier.n_moments++;
    window_done(&trial->window);
    trial->window = (Window){&earlier};
    window_restart(&trial->window);
    trial->window.timeline = whole;
    window_extend(&trial->window);
}

static int play(Trial *trial, size_t max_moments, Error *error) {
    AUTO_DONE(scenario_done) Scenario scenario = {0};
    AUTO_DONE(verdict_done) Verdict verdict = {0};
    const Subject *subject = trial->subject;
    bool judges_boot = trial->plan->count == 0 || plan_breaks_boot(trial->plan);

    plan_to_scenario(trial->plan, subject->boot_time, USEC_INFINITY, &scenario);
    trial->world = simulation_new(subject->config, max_moments);
    int r = scenario_play(&scenario, trial->world, &verdict, error);
    open_window(trial, judges_boot ? 0 : subject->boot_time);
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

static int time_boot(Subject *subject, Error *error) {
    Config *config = subject->config;
    AUTO(world_free)
    World *world = simulation_new(config, moments_for_a_storm(config) + PERIODIC_MOMENTS);

    int r = boot_finish(world, config, error);
    holdups_note_all(&subject->holdups, world, config);
    subject->boot_time = BOOT_TIME_MIN;
    if (r >= 0 && world->timeline.booted)
        subject->boot_time += world->timeline.now - world->timeline.now % BOOT_TIME_MIN;
    return r == -E2BIG ? 0 : r;
}

int subject_init(Subject *subject, Config *config, Error *error) {
    const Plan nothing = {.count = 0};
    AUTO_DONE(trial_done) Trial trial = {subject, &nothing};
    size_t count = config->services.count;

    *subject = (Subject){config, must(calloc(count + 1, sizeof(Habit))),
                         .calm_outages = must(calloc(count + 1, sizeof(usec_t)))};
    int r = time_boot(subject, error);
    if (r >= 0)
        r = play(&trial, moments_for_a_storm(config) + PERIODIC_MOMENTS, error);
    if (r < 0 && r != -E2BIG)
        return r;

    for (size_t i = 0; i < count; i++) {
        subject->habits[i] = habit_of(config->services.items[i], &trial.window.tallies[i]);
        if (subject->habits[i] == HABIT_CYCLES)
            subject->calm_moments = trial.world->timeline.n_moments;
    }
    open_window(&trial, subject->boot_time);
    for (size_t i = 0; i < count; i++)
        subject->calm_outages[i] = trial.window.tallies[i].longest_outage;
    subject->calm = trial_run(subject, &nothing);
    return 0;
}

void subject_done(Subject *subject) {
    free(subject->habits);
    free(subject->calm_outages);
    outcome_done(&subject->calm);
    holdups_done(&subject->holdups);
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

static bool comes_anyway(const Trial *trial, Harm harm) {
    const Outcome *calm = &trial->subject->calm;

    return trial->plan->count > 0 &&
           (outcome_find(calm, harm.kind, harm.service) ||
            (harm.kind == HARM_DOWN && outcome_find(calm, HARM_STORM, harm.service)));
}

static bool is_struck(const Plan *plan, const ServiceConfig *service) {
    for (size_t i = 0; i < plan->count; i++)
        if (plan->faults[i].service == service)
            return true;
    return false;
}

static void add_harm(Trial *trial, Harm harm) {
    Outcome *outcome = &trial->outcome;

    if (comes_anyway(trial, harm))
        return;
    must_succeed(
        array_reserve(&outcome->harms, &outcome->capacity, outcome->n_harms + 1, sizeof(Harm)));
    outcome->harms[outcome->n_harms++] = harm;
}

/* Each further fault accounts for a restart of its own. */
static unsigned tolerable_restarts(const Plan *plan, const ServiceConfig *service) {
    unsigned n_further = (unsigned)MAX(plan->count, 1) - 1;

    for (size_t i = 0; i < plan->count; i++)
        if (plan->faults[i].service == service && fault_lasts(&plan->faults[i]))
            return STORM_OF_CULPRIT + n_further;
    return STORM_OF_BYSTANDER + n_further;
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
            /* The start at boot is no restart. */
            if (++starts[service->index] == harm.amount + 1 + (trial->window.first == 0))
                harm.kind = HARM_STORM;
        } else if (service && moment->kind == MOMENT_ESCALATION) {
            harm.as_configured = is_struck(trial->plan, service);
            trial->gave_up[service->index] =
                harm.as_configured && moment->escalation == ESCALATE_FAIL;
            if (moment->escalation == ESCALATE_REBOOT || moment->escalation == ESCALATE_EXIT)
                harm.kind = moment->escalation == ESCALATE_REBOOT ? HARM_REBOOT : HARM_EXIT;
        }

        if (harm.kind != N_HARM_KINDS)
            add_harm(trial, harm);
        /* On a device, nothing would come after these. */
        trial->cut_short = harm.kind == HARM_REBOOT || harm.kind == HARM_EXIT;
        if (trial->cut_short)
            break;
    }
}

/* What requires a service that is given up on is meant to go down with it. */
static void spread_giving_up(Trial *trial) {
    ServiceList services = trial->subject->config->services;

    for (bool spreads = true; spreads;) {
        spreads = false;
        for (size_t i = 0; i < services.count; i++) {
            ServiceList required = services.items[i]->requirements;
            for (size_t k = 0; k < required.count && !trial->gave_up[i]; k++)
                if (trial->gave_up[required.items[k]->index])
                    spreads = trial->gave_up[i] = true;
        }
    }
}

static bool is_down_as_configured(const Trial *trial, const ServiceConfig *service) {
    return trial->gave_up[service->index] ||
           (is_struck(trial->plan, service) && service->restart.when != RESTART_ALWAYS);
}

static void look_at_the_end(Trial *trial) {
    const Subject *subject = trial->subject;
    Outcome *outcome = &trial->outcome;
    bool times_recovery = trial->plan->count > 0 && !plan_has_lasting_fault(trial->plan);

    spread_giving_up(trial);
    for (size_t i = 0; i < subject->config->services.count; i++) {
        const ServiceConfig *service = subject->config->services.items[i];
        const Tally *tally = &trial->window.tallies[i];
        if (subject->habits[i] != HABIT_RUNS)
            continue;
        if (tally->standing.state != STATE_RUNNING && !outcome_find(outcome, HARM_STORM, service))
            add_harm(trial, (Harm){HARM_DOWN, service, USEC_INFINITY,
                                   .as_configured = is_down_as_configured(trial, service)});
        else if (times_recovery && !tally_is_down(tally) &&
                 tally->longest_outage > MAX(outcome->recovery, subject->calm_outages[i])) {
            outcome->recovery = tally->longest_outage;
            outcome->slowest = service;
        }
    }
}

static usec_t time_of_boot(const Timeline *timeline) {
    for (size_t i = 0; i < timeline->n_moments; i++)
        if (timeline->moments[i].kind == MOMENT_BOOTED)
            return timeline->moments[i].usec;
    return USEC_INFINITY;
}

Outcome trial_run(const Subject *subject, const Plan *plan) {
    AUTO_DONE(trial_done) Trial trial = {subject, plan};
    size_t max_moments = moments_for_a_storm(subject->config) + 2 * subject->calm_moments;
    Error error;

    int r = play(&trial, max_moments, &error);
    trial.gave_up = must(calloc(subject->config->services.count + 1, sizeof(bool)));
    trial.outcome.booted_at = time_of_boot(&trial.world->timeline);
    follow_moments(&trial);
    if (r >= 0 && !trial.cut_short)
        look_at_the_end(&trial);
    trial.outcome.incomplete = r < 0 && trial.outcome.n_harms == 0 && subject->calm.n_harms == 0;
    return trial.outcome;
}
