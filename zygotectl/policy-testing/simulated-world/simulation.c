/*
 * The policy's second driver: it plays the kernel and the programs, and jumps from one event to the
 * next. It decides nothing about restarts.
 */
#include "zygotectl/policy-testing/simulated-world/simulation.h"
#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/simulated-world/agenda.h"
#include "zygotectl/policy-testing/world/conduct.h"

/* A spawn, and a signal from the supervisor, take this long: no loop goes round in no time. */
#define LATENCY USEC_PER_MSEC
#define TURNS_AT_ONCE_MAX 1000
/* A probe that keeps failing takes turns and makes no moments. */
#define TURNS_PER_MOMENT_MAX 4
#define TEXT_SIZE_MAX (ARENA_SIZE_MAX / 2)

typedef enum Life {
    LIFE_NONE,
    LIFE_SPAWNING,
    LIFE_RUNNING,
    LIFE_FROZEN,   /* as by SIGSTOP */
    LIFE_LEFTOVER, /* only its child is left, and the conduct is that one's */
} Life;

/* A service's program. It outlives a reload that removes the service, and keeps its behaviour. */
typedef struct Actor {
    Lane *lane;
    Service *service; /* or NULL */
    Role role;
    Life life;
    Conduct conduct;
    Role child;                 /* as of the start of this run */
    char *const *scenario_sets; /* for its next start, or NULL */
    char **settings;            /* of this run; a copy, which outlasts a reload */
    bool is_ready;
    Vector forked;        /* of Actor, since it last started */
    struct Actor *zygote; /* that forked it, or NULL */
    uint64_t appointment; /* the one that counts; earlier ones are passed over */
} Actor;

typedef struct Simulation {
    World world;
    Policy *policy;
    Vector actors; /* by lane */
    Agenda agenda;
    usec_t next_turn;
    size_t max_moments;
    uint64_t n_turns;
} Simulation;

static usec_t now(const Simulation *simulation) {
    return simulation->world.timeline.now;
}

static bool has_process(const Actor *actor) {
    return actor->life != LIFE_NONE && actor->life != LIFE_LEFTOVER;
}

static Actor *actor_named(Simulation *simulation, const char *name) {
    Timeline *timeline = &simulation->world.timeline;
    size_t index = timeline_lane(timeline, name)->index;

    while (simulation->actors.count <= index) {
        Actor *actor = must(arena_new(&timeline->arena, Actor, 1));
        actor->lane = timeline->lanes.items[simulation->actors.count];
        actor->role.behaviour = BEHAVIOUR_HEALTHY;
        must_succeed(vector_append(&simulation->actors, actor));
    }
    return simulation->actors.items[index];
}

static void follow_conduct(Simulation *simulation, Actor *actor) {
    usec_t next = MIN(actor->conduct.ready_at, actor->conduct.ends_at);
    actor->appointment = next == USEC_INFINITY ? 0 : agenda_add(&simulation->agenda, next, actor);
}

static void plan_settings(Actor *actor, const ServiceConfig *config) {
    StrvBuilder copy = {0};

    strv_free(TAKE(actor->settings));
    strv_add_all(&copy, settings_of(config, actor->scenario_sets));
    must_succeed(strv_finish(&copy, &actor->settings));
}

/* Like a real program, it goes on if one is refused, as an ro. property is in a second run. */
static void set_properties(Simulation *simulation, const Actor *actor) {
    STRV_FOREACH(assignment, actor->settings) {
        auto_free char *name = must(strndup(assignment, strcspn(assignment, "=")));
        (void)policy_set_property(simulation->policy, name, assignment + strlen(name) + 1, NULL);
    }
}

static void begin_spawn(Simulation *simulation, Actor *actor) {
    const ServiceConfig *config = service_status(actor->service).config;
    Actor *zygote = config->forked_by ? actor_named(simulation, config->forked_by->name) : NULL;

    if (zygote && zygote != actor->zygote)
        must_succeed(vector_append(&zygote->forked, actor));
    actor->zygote = zygote;
    actor->life = LIFE_SPAWNING;
    actor->is_ready = false;
    actor->child = (Role){0};
    actor->role = role_of(config, actor->role.behaviour);
    actor->role.starts_warm = service_status(actor->service).warm;
    plan_settings(actor, config);
    actor->appointment = agenda_add(&simulation->agenda, now(simulation) + LATENCY, actor);
}

static void finish_spawn(Simulation *simulation, Actor *actor) {
    if (actor->zygote && actor->zygote->life == LIFE_FROZEN)
        return;
    actor->life = LIFE_RUNNING;
    actor->conduct = conduct_begin(&actor->role, now(simulation));
    actor->child = role_of_child(&actor->role);
    policy_spawned(simulation->policy, actor->service);
    /* A program that always pings in time is one whose watchdog never fires: this is the same,
     * without an event for each ping. freeze() winds the watchdog up again. */
    policy_watchdog_changed(simulation->policy, actor->service, USEC_INFINITY);
    follow_conduct(simulation, actor);
}

static void fail_spawn(Simulation *simulation, Actor *actor, const char *why) {
    actor->life = LIFE_NONE;
    actor->appointment = 0;
    policy_spawn_failed(simulation->policy, actor->service, why, false);
}

static void freeze(Simulation *simulation, Actor *actor) {
    /* SIGSTOP does not save a process that a fatal signal is already on its way to. */
    if (actor->conduct.ends_at <= now(simulation) + LATENCY)
        return;
    if (actor->life != LIFE_FROZEN)
        policy_watchdog_changed(simulation->policy, actor->service,
                                service_status(actor->service).config->watchdog);
    policy_vouch_for(simulation->policy, actor->service, false);
    actor->life = LIFE_FROZEN;
    actor->conduct = (Conduct){USEC_INFINITY, USEC_INFINITY};
}

static void end_process(Simulation *simulation, Actor *actor, ExitStatus status) {
    bool has_child = actor->child.behaviour.stop_time > 0;

    actor->life = has_child ? LIFE_LEFTOVER : LIFE_NONE;
    actor->conduct = (Conduct){USEC_INFINITY, USEC_INFINITY};
    actor->appointment = 0;
    if (has_child && exit_status_is_success(status))
        policy_left_processes(simulation->policy, actor->service);
    policy_exited(simulation->policy, actor->service, status);

    VECTOR_FOREACH(Actor, child, &actor->forked) {
        if (child->zygote != actor)
            continue;
        child->zygote = NULL;
        if (child->life == LIFE_SPAWNING)
            fail_spawn(simulation, child, "its zygote has ended");
        else if (has_process(child))
            end_process(simulation, child, (ExitStatus){.signal = SIGKILL});
    }
    actor->forked.count = 0;
    if (!has_child)
        policy_gone(simulation->policy, actor->service);
}

static void leave_copy(Simulation *simulation, const Actor *actor) {
    const ZygoteConfig *zygote = service_status(actor->service).config->zygote;

    if (zygote && zygote->warm_restart)
        policy_copy_made(simulation->policy, actor->service);
}

static void keep_appointment(Simulation *simulation, Actor *actor) {
    if (actor->life == LIFE_SPAWNING)
        finish_spawn(simulation, actor);
    else if (actor->life == LIFE_LEFTOVER) {
        actor->life = LIFE_NONE;
        policy_gone(simulation->policy, actor->service);
    } else if (actor->conduct.ready_at <= now(simulation)) {
        actor->conduct.ready_at = USEC_INFINITY;
        actor->is_ready = true;
        leave_copy(simulation, actor);
        set_properties(simulation, actor);
        policy_vouch_for(simulation->policy, actor->service, true);
        policy_ready(simulation->policy, actor->service);
        follow_conduct(simulation, actor);
    } else
        end_process(simulation, actor, actor->conduct.status);
}

/* The supervisor sends SIGCONT with each signal, so a frozen process acts on it too. */
static void send_signal(Simulation *simulation, Actor *actor, int number) {
    usec_t arrival = now(simulation) + LATENCY;

    if (!has_process(actor))
        return;
    if (actor->life == LIFE_SPAWNING && actor->zygote) {
        fail_spawn(simulation, actor, "its zygote did not answer");
        return;
    }
    if (actor->life == LIFE_SPAWNING) /* it has no handler yet */
        actor->conduct = (Conduct){USEC_INFINITY, arrival, {.signal = number}};
    else
        conduct_signal(&actor->conduct, &actor->role, number, arrival);
    actor->life = LIFE_RUNNING;
    follow_conduct(simulation, actor);
}

static void signal_child(Simulation *simulation, Actor *actor, int number) {
    if (actor->life != LIFE_LEFTOVER)
        return;
    conduct_signal(&actor->conduct, &actor->child, number, now(simulation) + LATENCY);
    follow_conduct(simulation, actor);
}

static void answer_probe(Simulation *simulation, const Actor *actor) {
    if (actor->life == LIFE_RUNNING)
        policy_probed(simulation->policy, actor->service,
                      actor->is_ready ? NULL : "it is not ready");
}

static void carry_out(Simulation *simulation, const Action *action) {
    Actor *actor;

    timeline_add_action(&simulation->world.timeline, action);
    switch (action->kind) {
    case ACTION_ADDED:
        actor = actor_named(simulation, service_name(action->service));
        actor->service = action->service;
        service_set_userdata(action->service, actor);
        break;
    case ACTION_REMOVED:
        actor = service_userdata(action->service);
        actor->service = NULL;
        break;
    case ACTION_SPAWN:
        begin_spawn(simulation, service_userdata(action->service));
        break;
    case ACTION_SIGNAL:
        send_signal(simulation, service_userdata(action->service), action->signal);
        break;
    case ACTION_LET_GO:
        send_signal(simulation, service_userdata(action->service), SIGKILL);
        break;
    case ACTION_CLEAR:
        signal_child(simulation, service_userdata(action->service), action->signal);
        break;
    case ACTION_PROBE:
        answer_probe(simulation, service_userdata(action->service));
        break;
    case ACTION_STOP_COMMAND:
        policy_stop_command_done(simulation->policy, action->service, NULL);
        break;
    case ACTION_COMMAND:
        policy_command_done(simulation->policy, action->id, NULL);
        break;
    default:
        break;
    }
}

/* Returns the time of the next one. */
static usec_t take_turn(Simulation *simulation) {
    policy_set_time(simulation->policy, now(simulation));
    while (agenda_next_time(&simulation->agenda) <= now(simulation)) {
        Appointment due = agenda_take(&simulation->agenda);
        Actor *actor = due.owner;
        if (actor->appointment == due.serial)
            keep_appointment(simulation, actor);
    }
    for (const Action *action; (action = policy_next_action(simulation->policy));)
        carry_out(simulation, action);

    usec_t deadline = policy_next_deadline(simulation->policy);
    return MIN(deadline, agenda_next_time(&simulation->agenda));
}

static int check_limits(const Simulation *simulation, int n_turns, Error *error) {
    const Timeline *timeline = &simulation->world.timeline;

    if (timeline->n_moments > simulation->max_moments ||
        simulation->n_turns / TURNS_PER_MOMENT_MAX > simulation->max_moments)
        return error_set(error, E2BIG, "more than the limit of %zu events happened within %s",
                         simulation->max_moments, usec_format(timeline->now).text);
    if (timeline->arena.size > TEXT_SIZE_MAX)
        return error_set(error, E2BIG,
                         "the causes of the events of %s take more than the limit of %zu MiB",
                         usec_format(timeline->now).text, TEXT_SIZE_MAX >> 20);
    if (n_turns == TURNS_AT_ONCE_MAX)
        return error_set(error, ELOOP, "commands go round for ever, %s after the start",
                         usec_format(timeline->now).text);
    return 0;
}

static int simulation_advance(World *world, usec_t until, Error *error) {
    Simulation *simulation = (Simulation *)world;
    Timeline *timeline = &world->timeline;

    timeline->now = timeline->exited ? until : MIN(simulation->next_turn, until);
    policy_set_time(simulation->policy, timeline->now);
    for (int n_turns = 0; !timeline->exited && simulation->next_turn <= timeline->now; n_turns++) {
        int r = check_limits(simulation, n_turns, error);
        if (r < 0)
            return r;
        simulation->next_turn = take_turn(simulation);
        simulation->n_turns++;
    }
    return 0;
}

static int strike(Simulation *simulation, const Step *step, Actor *actor, Error *error) {
    if (actor->life == LIFE_SPAWNING)
        finish_spawn(simulation, actor);
    if (!has_process(actor) || actor->life == LIFE_SPAWNING)
        return world_refuse_blow(actor->lane, error);

    if (step->kind == STEP_HANG)
        freeze(simulation, actor);
    else if (step->kind == STEP_EXIT)
        conduct_exit(&actor->conduct, step->status, now(simulation));
    else if (actor->life != LIFE_FROZEN || step->signal == SIGKILL)
        conduct_signal(&actor->conduct, &actor->role, step->signal, now(simulation));
    follow_conduct(simulation, actor);
    return 0;
}

static int act_on_service(Simulation *simulation, const Step *step, Actor *actor, Error *error) {
    if (step->kind == STEP_BEHAVE) {
        actor->role.behaviour = step->behaviour;
        actor->scenario_sets = step->sets;
        return 0;
    }
    if (!actor->service)
        return error_set(error, ENOENT, "there is no service '%s'", actor->lane->name);

    switch (step->kind) {
    case STEP_START:
        return policy_start(simulation->policy, actor->service, error);
    case STEP_STOP:
        return policy_stop(simulation->policy, actor->service, error);
    case STEP_RESTART:
        return policy_restart(simulation->policy, actor->service, error);
    default:
        return strike(simulation, step, actor, error);
    }
}

static int simulation_act(World *world, const Step *step, size_t subject, Error *error) {
    Simulation *simulation = (Simulation *)world;
    int r;

    simulation->next_turn = now(simulation);
    if (step->kind == STEP_RELOAD)
        r = policy_reload(simulation->policy, step->file->config, error);
    else if (step->kind == STEP_SETPROP)
        r = policy_set_property(simulation->policy, step->subjects[subject], step->values[subject],
                                error);
    else
        r = act_on_service(simulation, step, actor_named(simulation, step->subjects[subject]),
                           error);
    return r != 0 ? WORLD_REFUSED : 0;
}

static char *simulation_get_property(World *world, const char *name) {
    const char *value = properties_get(policy_properties(((Simulation *)world)->policy), name);
    return must(strdup(text_or(value, "")));
}

static const Command *simulation_get_awaited(World *world) {
    return policy_awaited_command(((Simulation *)world)->policy);
}

static void simulation_free(World *world) {
    Simulation *simulation = (Simulation *)world;

    policy_free(simulation->policy);
    agenda_done(&simulation->agenda);
    VECTOR_FOREACH(Actor, actor, &simulation->actors) {
        vector_done(&actor->forked);
        strv_free(actor->settings);
    }
    vector_done(&simulation->actors);
    timeline_done(&world->timeline);
    free(simulation);
}

World *simulation_new(Config *config, size_t max_moments) {
    Simulation *simulation = must(calloc(1, sizeof(*simulation)));

    simulation->world = (World){
        .advance = simulation_advance,
        .act = simulation_act,
        .get_property = simulation_get_property,
        .get_awaited = simulation_get_awaited,
        .free = simulation_free,
    };
    simulation->max_moments = max_moments;
    timeline_add_lanes(&simulation->world.timeline, config);
    must_succeed(policy_new(config, 0, (RescueState){0}, NULL, &simulation->policy));
    policy_pretend_programs(simulation->policy);
    return &simulation->world;
}
