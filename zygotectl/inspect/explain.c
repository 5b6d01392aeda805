/*
 * zygotectl explain: what one death leads to. It is tried out on a simulated system, so triggers,
 * limits and delays count as well as edges.
 */
#include "common/text.h"
#include "zygotectl/commands.h"
#include "zygotectl/config-choice.h"
#include "zygotectl/markup.h"
#include "zygotectl/policy-testing/simulated-world/simulation.h"
#include "zygotectl/policy-testing/timeline/window.h"
#include "zygotectl/policy-testing/world/boot.h"

#define PATIENCE USEC_PER_HOUR
#define UNTOUCHED_SHOWN_MAX 30
#define LINE_WIDTH 100
#define ARROW " -> "

typedef enum Fate {
    FATE_RESTARTS,
    FATE_STOPS,
    FATE_UNTOUCHED,
    N_FATES,
} Fate;

typedef struct Trial {
    World *world;
    Window window; /* from the death on */
    const Config *config;
    const ServiceConfig *origin;
    Holdups holdups;
    bool was_idle;         /* the origin is an ordinary service, yet boot left it stopped */
    bool *was_down;        /* by lane: at the time of the death */
    bool *restless;        /* by lane: it was coming and going anyway, as a periodic job does */
    Vector fates[N_FATES]; /* of Lane, nearest to the origin first */
} Trial;

static void trial_done(Trial *trial) {
    for (size_t fate = 0; fate < N_FATES; fate++)
        vector_done(&trial->fates[fate]);
    free(trial->was_down);
    free(trial->restless);
    holdups_done(&trial->holdups);
    window_done(&trial->window);
    world_free(trial->world);
}

static const Tally *tally_of(const Trial *trial, const Lane *lane) {
    return &trial->window.tallies[lane->index];
}

static int do_to_origin(Trial *trial, Step step, Error *error) {
    step.subjects = (char *[]){(char *)trial->origin->name, NULL};
    return trial->world->act(trial->world, &step, 0, error) == 0 ? 0 : -ESRCH;
}

static bool has_settled(const Trial *trial) {
    VECTOR_FOREACH(Lane, lane, &trial->world->timeline.lanes)
        if (state_is_transient(lane->state) && !trial->restless[lane->index])
            return false;
    return true;
}

static int settle(Trial *trial, Error *error) {
    int r = world_wait(trial->world, 0, error);

    for (usec_t wait = USEC_PER_MSEC; r >= 0 && wait < PATIENCE && !has_settled(trial); wait *= 2)
        r = world_wait(trial->world, wait, error);
    return r;
}

/* Only what runs can die, so a disabled service or a one-shot is started first. */
static int prepare(Trial *trial, Error *error) {
    Behaviour slow = BEHAVIOUR_HEALTHY;
    slow.start_time = trial->origin->oneshot ? PATIENCE : 0;

    int r = boot_finish(trial->world, trial->config, error);
    holdups_note_all(&trial->holdups, trial->world, trial->config);
    holdups_note_unstarted(&trial->holdups, &trial->world->timeline, trial->origin);
    const Lane *lane = trial->world->timeline.lanes.items[trial->origin->index];
    trial->was_idle =
        lane->state == STATE_STOPPED && !trial->origin->oneshot && !trial->origin->disabled;
    if (r >= 0)
        r = do_to_origin(trial, (Step){STEP_BEHAVE, .behaviour = slow}, error);
    if (r >= 0)
        r = do_to_origin(trial, (Step){STEP_START}, error);
    if (r >= 0)
        r = world_wait(trial->world, USEC_PER_SEC, error);
    if (r >= 0)
        r = do_to_origin(trial, (Step){STEP_BEHAVE, .behaviour = BEHAVIOUR_HEALTHY}, error);
    return r;
}

static Fate fate_of(const Trial *trial, const Lane *lane) {
    const Tally *tally = tally_of(trial, lane);
    bool went_its_own_way = trial->restless[lane->index] && !strstr(tally->standing.cause, ARROW);

    if (tally_is_untouched(tally) || went_its_own_way)
        return FATE_UNTOUCHED;
    return tally->restarts > 0 ? FATE_RESTARTS : FATE_STOPS;
}

static void sort_by_fate(Trial *trial) {
    const Vector *lanes = &trial->world->timeline.lanes;
    auto_free bool *sorted = must(calloc(lanes->count, sizeof(bool)));
    AUTO_DONE(vector_done) Vector candidates = {0};

    must_succeed(vector_append(&candidates, lanes->items[trial->origin->index]));
    WINDOW_FOREACH(moment, &trial->window)
        if (moment->kind == MOMENT_VICTIM)
            must_succeed(vector_append(&candidates, moment->lane));
    VECTOR_FOREACH(Lane, lane, lanes)
        must_succeed(vector_append(&candidates, lane));

    VECTOR_FOREACH(Lane, lane, &candidates) {
        if (!sorted[lane->index])
            must_succeed(vector_append(&trial->fates[fate_of(trial, lane)], lane));
        sorted[lane->index] = true;
    }
}

static int try_death(Trial *trial, Error *error) {
    const Timeline *timeline = &trial->world->timeline;

    int r = prepare(trial, error);
    if (r < 0)
        return r;
    trial->restless = must(calloc(timeline->lanes.count, sizeof(bool)));
    trial->was_down = must(calloc(timeline->lanes.count, sizeof(bool)));
    VECTOR_FOREACH(Lane, lane, &timeline->lanes) {
        trial->restless[lane->index] =
            state_is_transient(lane->state) && lane->index != trial->origin->index;
        trial->was_down[lane->index] = lane->state == STATE_STOPPED || lane->state == STATE_FAILED;
    }
    trial->window.timeline = timeline;
    window_restart(&trial->window);

    r = do_to_origin(trial, (Step){STEP_KILL, .signal = SIGKILL}, error);
    if (r >= 0)
        r = settle(trial, error);
    window_extend(&trial->window);
    sort_by_fate(trial);
    return r;
}

static const char *chain_of(const Trial *trial, const Lane *lane, Fate fate) {
    const Tally *tally = tally_of(trial, lane);
    return fate == FATE_RESTARTS ? tally->standing.cause : tally->standing.reason;
}

static bool is_side_effect(const Moment *moment) {
    return moment->kind == MOMENT_COMMAND || moment->kind == MOMENT_ESCALATION;
}

static char *describe_side_effect(const Moment *moment) {
    if (moment->kind == MOMENT_COMMAND)
        return must(strdup(moment->text));
    return must(text_format("%s: %s %s", escalation_names[moment->escalation], moment->lane->name,
                            moment->text));
}

static void print_json(const Trial *trial) {
    static const char *const keys[N_FATES] = {"restarts", "stops", "untouched"};
    AUTO(json_decref) json_t *document = must(json_pack("{s:s}", "service", trial->origin->name));
    json_t *chains = must(json_object());
    json_t *effects = must(json_array());
    json_t *started = must(json_array());

    for (Fate fate = 0; fate < N_FATES; fate++) {
        json_t *names = must(json_array());
        VECTOR_FOREACH(Lane, lane, &trial->fates[fate]) {
            cli_json_append_text(names, lane->name);
            if (fate != FATE_UNTOUCHED)
                must_succeed(json_object_set_new(chains, lane->name,
                                                 cli_json_text(chain_of(trial, lane, fate))));
        }
        must_succeed(json_object_set_new(document, keys[fate], names));
    }
    WINDOW_FOREACH(moment, &trial->window) {
        auto_free char *effect = is_side_effect(moment) ? describe_side_effect(moment) : NULL;
        if (effect)
            cli_json_append_text(effects, effect);
    }
    VECTOR_FOREACH(Lane, lane, &trial->fates[FATE_RESTARTS])
        if (trial->was_down[lane->index])
            cli_json_append_text(started, lane->name);
    must_succeed(json_object_set_new(document, "started", started));
    must_succeed(json_object_set_new(document, "chains", chains));
    must_succeed(json_object_set_new(document, "effects", effects));
    must_succeed(json_object_set_new(document, "boot", holdups_to_json(&trial->holdups)));
    cli_print_json(document);
}

/* What leads straight to the service, as a new string. NULL if its chain does not end with it. */
static char *last_cause(const Trial *trial, const Lane *lane, Fate fate) {
    const char *chain = chain_of(trial, lane, fate);
    auto_free char *end = must(text_format(ARROW "%s", lane->name));

    if (!text_ends_with(chain, end))
        return NULL;
    auto_free char *before = must(strndup(chain, strlen(chain) - strlen(end)));
    const char *link = before;
    for (const char *arrow; (arrow = strstr(link, ARROW));)
        link = arrow + strlen(ARROW);
    /* A service has a line of its own, which tells the rest. */
    return must(strdup(config_find_service(trial->config, link) ? link : before));
}

/* Prints the lane at "first" and the later ones with its cause, which it takes off the list. */
static void print_group(const Trial *trial, Fate fate, Vector *lanes, size_t first) {
    const Lane *head = lanes->items[first];
    auto_free char *cause = last_cause(trial, head, fate);

    if (!cause) {
        const char *chain = chain_of(trial, head, fate), *rest = text_after(chain, head->name);
        plain_printf(stdout, "  %s: %s", head->name, rest && *rest == ' ' ? rest + 1 : chain);
        putchar('\n');
        return;
    }
    plain_printf(stdout, "  %s" ARROW "%s", cause, head->name);
    size_t column = strlen("  " ARROW) + strlen(cause) + strlen(head->name);
    for (size_t i = first + 1; i < lanes->count; i++) {
        const Lane *lane = lanes->items[i];
        auto_free char *own = lane ? last_cause(trial, lane, fate) : NULL;
        if (!lane || !text_equal(own, cause))
            continue;
        bool wraps = column + strlen(", ,") + strlen(lane->name) > LINE_WIDTH;
        fputs(wraps ? ",\n      " : ", ", stdout);
        plain_printf(stdout, "%s", lane->name);
        column = (wraps ? strlen("      ") : column + strlen(", ")) + strlen(lane->name);
        lanes->items[i] = NULL;
    }
    putchar('\n');
}

static void print_victims(const Trial *trial, Fate fate, bool only_started, const char *heading) {
    AUTO_DONE(vector_done) Vector lanes = {0};

    VECTOR_FOREACH(Lane, lane, &trial->fates[fate])
        if (only_started == (fate == FATE_RESTARTS && trial->was_down[lane->index]))
            must_succeed(vector_append(&lanes, lane));
    if (lanes.count > 0)
        printf("%s:\n", heading);
    for (size_t i = 0; i < lanes.count; i++)
        if (lanes.items[i])
            print_group(trial, fate, &lanes, i);
}

static void print_text(const Trial *trial) {
    const Vector *untouched = &trial->fates[FATE_UNTOUCHED];
    const char *heading = "Also:\n";

    holdups_print(&trial->holdups, "", stdout);
    if (trial->was_idle)
        printf("Boot leaves %s stopped, so it was started by hand. Others may be down too.\n",
               trial->origin->name);
    printf("If %s dies, that affects %zu of %zu services.\n", trial->origin->name,
           trial->window.n_tallies - untouched->count, trial->window.n_tallies);
    print_victims(trial, FATE_RESTARTS, false, "Restarted");
    print_victims(trial, FATE_RESTARTS, true, "Started");
    print_victims(trial, FATE_STOPS, false, "Left down");
    WINDOW_FOREACH(moment, &trial->window) {
        if (!is_side_effect(moment))
            continue;
        auto_free char *effect = describe_side_effect(moment);
        fputs(heading, stdout);
        plain_printf(stdout, "  %s", effect);
        putchar('\n');
        heading = "";
    }
    if (untouched->count > UNTOUCHED_SHOWN_MAX) {
        printf("Untouched: the other %zu; --json names them.\n", untouched->count);
        return;
    }
    VECTOR_FOREACH(Lane, lane, untouched)
        printf("%s%s%s", lane_index == 0 ? "Untouched: " : "", lane->name,
               lane_index + 1 < untouched->count ? ", " : "\n");
}

static int explain(const ConfigChoice *choice, const char *name, bool json) {
    const ServiceConfig *origin = config_find_service(choice->config, name);
    Error error;

    if (!origin)
        return config_choice_refuse_service(choice, name);
    AUTO_DONE(trial_done)
    Trial trial = {simulation_new(choice->config, SIMULATION_MOMENTS_MAX), .config = choice->config,
                   .origin = origin};
    if (try_death(&trial, &error) < 0) {
        holdups_print(&trial.holdups, "", stderr);
        return cli_fail(EXIT_FAILURE, "cannot try the death of %s: %s", name, error.text);
    }
    (json ? print_json : print_text)(&trial);
    return EXIT_SUCCESS;
}

int command_explain(const Invocation *invocation) {
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"set", required_argument, NULL, 's'},
        {"json", no_argument, NULL, 'j'},
        {0},
    };
    AUTO_DONE(config_choice_done) ConfigChoice choice = {0};
    bool json = false;
    Error error;

    for (int option; (option = cli_next_option(invocation, "", options)) != -1;)
        if (!config_choice_take(&choice, option))
            json = true;
    cli_expect_operands(invocation, 1, choice.path ? 1 : 2);
    if (invocation->argc - optind == 2)
        choice.path = invocation->argv[optind++];

    if (config_choice_load(&choice, &error) < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);
    return explain(&choice, invocation->argv[optind], json);
}
