#include "tests/unit/policy-chaos.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#define ACTIONS_AT_ONCE_MAX 100000
#define PING_INTERVAL (20 * USEC_PER_SEC)

unsigned chaos_pick(Chaos *chaos, unsigned bound) {
    return (unsigned)(erand48(chaos->random) * bound);
}

usec_t chaos_delay(Chaos *chaos) {
    static const usec_t scales[] = {0, 0, USEC_PER_MSEC, 30 * USEC_PER_MSEC, USEC_PER_SEC};
    usec_t scale = scales[chaos_pick(chaos, ARRAY_SIZE(scales))];
    return scale * (1 + chaos_pick(chaos, 6));
}

void chaos_tell(Chaos *chaos, const char *format, ...) {
    va_list arguments;

    fprintf(chaos->story, "%10ju ms  ", (uintmax_t)(chaos->now / USEC_PER_MSEC));
    va_start(arguments, format);
    vfprintf(chaos->story, format, arguments);
    va_end(arguments);
    fputc('\n', chaos->story);
}

void chaos_require(Chaos *chaos, bool condition, const Puppet *puppet, const char *otherwise) {
    if (condition)
        return;
    fflush(chaos->story);
    fputs(chaos->story_text, stderr);
    fail_msg("seed %u: %s %s", chaos->seed, puppet ? service_name(puppet->service) : "", otherwise);
}

static const ServiceConfig *config_of(const Puppet *puppet) {
    return service_status(puppet->service).config;
}

static bool has_process(const Puppet *puppet) {
    return puppet->stage != STAGE_NONE && puppet->stage != STAGE_EXITED;
}

static void enter(Chaos *chaos, Puppet *puppet, Stage stage) {
    bool stays = stage == STAGE_NONE || stage == STAGE_READY;

    puppet->stage = stage;
    puppet->next_at = stays ? USEC_INFINITY : chaos->now + chaos_delay(chaos);
    if (!has_process(puppet))
        puppet->dies_at = puppet->ping_at = puppet->probed_at = USEC_INFINITY;
    if (stage == STAGE_NONE)
        puppet->stop_command_ends = USEC_INFINITY;
}

static void fail_spawn(Chaos *chaos, Puppet *puppet, bool for_good) {
    chaos_tell(chaos, "%s cannot be started", service_name(puppet->service));
    enter(chaos, puppet, STAGE_NONE);
    policy_spawn_failed(chaos->policy, puppet->service, "no luck", for_good);
}

void chaos_end(Chaos *chaos, Puppet *puppet, ExitStatus status) {
    if (!has_process(puppet))
        return;
    chaos_tell(chaos, "%s %s", service_name(puppet->service), exit_status_format(status).text);
    if (puppet->stage == STAGE_SPAWNING)
        policy_spawned(chaos->policy, puppet->service);
    enter(chaos, puppet, STAGE_EXITED);
    policy_exited(chaos->policy, puppet->service, status);

    PUPPET_FOREACH(child, chaos)
        if (child->zygote == puppet && child->stage == STAGE_SPAWNING)
            fail_spawn(chaos, child, false);
        else if (child->zygote == puppet && has_process(child)) {
            child->dies_at = chaos->now + chaos_delay(chaos);
            child->signal = SIGKILL;
        }
}

static void take_next_stage(Chaos *chaos, Puppet *puppet) {
    if (puppet->stage == STAGE_EXITED) {
        enter(chaos, puppet, STAGE_NONE);
        policy_gone(chaos->policy, puppet->service);
    } else if (puppet->stage == STAGE_STARTING && config_of(puppet)->oneshot)
        chaos_end(chaos, puppet, (ExitStatus){0});
    else if (puppet->stage == STAGE_STARTING) {
        enter(chaos, puppet, STAGE_READY);
        policy_ready(chaos->policy, puppet->service);
    } else if (chaos->faulty && chaos_one_in(chaos, 10))
        fail_spawn(chaos, puppet, chaos_one_in(chaos, 5));
    else {
        enter(chaos, puppet, STAGE_STARTING);
        if (config_of(puppet)->watchdog != USEC_INFINITY)
            puppet->ping_at = chaos->now + PING_INTERVAL;
        policy_spawned(chaos->policy, puppet->service);
    }
}

static usec_t next_event_of(const Puppet *puppet) {
    if (puppet->hung && has_process(puppet))
        return puppet->dies_at;
    usec_t answer_at = MIN(puppet->probed_at, puppet->stop_command_ends);
    return MIN(MIN(puppet->dies_at, answer_at), MIN(puppet->next_at, puppet->ping_at));
}

static void report_event(Chaos *chaos, Puppet *puppet) {
    if (puppet->dies_at <= chaos->now)
        chaos_end(chaos, puppet, (ExitStatus){.signal = puppet->signal});
    else if (puppet->next_at <= chaos->now)
        take_next_stage(chaos, puppet);
    else if (puppet->probed_at <= chaos->now) {
        puppet->probed_at = USEC_INFINITY;
        policy_probed(chaos->policy, puppet->service, puppet->stage == STAGE_READY ? NULL : "no");
    } else if (puppet->stop_command_ends <= chaos->now) {
        puppet->stop_command_ends = USEC_INFINITY;
        policy_stop_command_done(chaos->policy, puppet->service, NULL);
    } else {
        puppet->ping_at = chaos->now + PING_INTERVAL;
        policy_pinged(chaos->policy, puppet->service);
    }
}

static void spawn(Chaos *chaos, Puppet *puppet) {
    const ServiceConfig *config = config_of(puppet);

    chaos_require(chaos, puppet->stage == STAGE_NONE, puppet, "has two instances");
    chaos_require(chaos, !puppet->held, puppet, "starts though an operator stopped it");
    chaos_require(chaos, !policy_is_shutting_down(chaos->policy), puppet, "starts in a shutdown");
    for (size_t i = 0; i < config->requirements.count; i++) {
        const Puppet *required = chaos_puppet(chaos, config->requirements.items[i]);
        chaos_require(chaos, has_process(required) || service_status(required->service).succeeded,
                      puppet, "starts without what it requires");
    }

    puppet->n_spawns++;
    chaos->n_spawns++;
    puppet->hung = puppet->reloaded = false;
    puppet->zygote = config->forked_by ? chaos_puppet(chaos, config->forked_by) : NULL;
    enter(chaos, puppet, STAGE_SPAWNING);
    /* A driver may answer before it takes the next action. */
    if (puppet->next_at == chaos->now && chaos_one_in(chaos, 2))
        take_next_stage(chaos, puppet);
}

static void send_signal(Chaos *chaos, Puppet *puppet, int number) {
    chaos_require(chaos, has_process(puppet), puppet, "is signalled and has no process");
    if (number != SIGKILL && chaos_one_in(chaos, 8))
        return;
    usec_t time = chaos->now + chaos_delay(chaos);
    puppet->dies_at = MIN(puppet->dies_at, time);
    puppet->signal = number;
}

/* Dependants first, unless it is being killed, or ended for a fault of its own. */
static void require_its_turn(Chaos *chaos, Puppet *puppet) {
    const char *reason = service_status(puppet->service).reason;

    if (puppet->reloaded || strstr(reason, "hung") || strstr(reason, "not ready"))
        return;
    PUPPET_FOREACH(other, chaos) {
        ServiceList requirements = config_of(other)->requirements;
        for (size_t i = 0; i < requirements.count && !other->reloaded; i++)
            chaos_require(chaos,
                          requirements.items[i] != config_of(puppet) || !has_process(other) ||
                              config_of(puppet)->oneshot,
                          puppet, "is stopped before what requires it");
    }
}

static void count_members(Chaos *chaos, const Action *action) {
    bool seen[CHAOS_SERVICES_MAX] = {0};

    chaos_tell(chaos, "cascade: %s", action->text);
    for (size_t i = 0; i < action->n_members; i++) {
        Puppet *member = service_userdata(action->members[i].service);
        chaos_require(chaos, !seen[member - chaos->puppets], member, "is twice in one cascade");
        seen[member - chaos->puppets] = true;
        member->n_cascades++;
    }
}

static void add_puppet(Chaos *chaos, Service *service) {
    Puppet *puppet = chaos_puppet(chaos, service_status(service).config);

    chaos_require(chaos, !puppet->service, puppet, "is added twice");
    *puppet = (Puppet){service};
    enter(chaos, puppet, STAGE_NONE);
    service_set_userdata(service, puppet);
}

static void act_on_puppet(Chaos *chaos, Puppet *puppet, const Action *action) {
    if (action->kind == ACTION_SPAWN)
        spawn(chaos, puppet);
    else if (action->kind == ACTION_SIGNAL) {
        if (action->signal == SIGTERM)
            require_its_turn(chaos, puppet);
        send_signal(chaos, puppet, action->signal);
    } else if (action->kind == ACTION_LET_GO)
        send_signal(chaos, puppet, SIGKILL);
    else if (action->kind == ACTION_PROBE)
        puppet->probed_at = chaos->now + chaos_delay(chaos);
    else if (action->kind == ACTION_STOP_COMMAND) {
        require_its_turn(chaos, puppet);
        puppet->stop_command_ends = chaos->now + chaos_delay(chaos);
    } else if (action->kind == ACTION_CASCADE)
        count_members(chaos, action);
    else if (action->kind == ACTION_STATE) {
        puppet->lost_new_requirement |= strstr(action->text, "since a reload") != NULL;
        chaos_tell(chaos, "  %s %s: %s", service_name(action->service),
                   service_state_names[action->state], action->text);
    } else if (action->kind == ACTION_REMOVED) {
        chaos_require(chaos, puppet->stage == STAGE_NONE, puppet, "is forgotten while it lives");
        puppet->service = NULL;
    }
}

static void carry_out(Chaos *chaos, const Action *action) {
    if (action->kind == ACTION_ADDED)
        add_puppet(chaos, action->service);
    else if (action->kind == ACTION_EXIT)
        chaos->exited = true;
    else if (action->kind == ACTION_WARNING)
        chaos_tell(chaos, "warning: %s", action->text);
    else if (action->kind == ACTION_COMMAND) {
        chaos_require(chaos, chaos->n_commands < CHAOS_COMMANDS_MAX, NULL, "commands pile up");
        chaos->commands[chaos->n_commands++] = action->id;
    } else if (action->service)
        act_on_puppet(chaos, service_userdata(action->service), action);
}

/* Some of what is due, in any order, and then the policy's answer. Returns the next turn's time. */
static usec_t take_turn(Chaos *chaos, unsigned *n_actions) {
    policy_set_time(chaos->policy, chaos->now);
    for (unsigned n = chaos_pick(chaos, 2 * CHAOS_SERVICES_MAX); n > 0; n--) {
        Puppet *puppet = &chaos->puppets[chaos_pick(chaos, CHAOS_SERVICES_MAX)];
        if (puppet->service && next_event_of(puppet) <= chaos->now)
            report_event(chaos, puppet);
    }
    while (chaos->n_commands > 0 && chaos_one_in(chaos, 2))
        policy_command_done(chaos->policy, chaos->commands[--chaos->n_commands], NULL);
    for (const Action *action; (action = policy_next_action(chaos->policy)); ++*n_actions)
        carry_out(chaos, action);

    usec_t next = policy_next_deadline(chaos->policy);
    if (chaos->n_commands > 0)
        next = MIN(next, chaos->now + USEC_PER_SEC);
    PUPPET_FOREACH(puppet, chaos)
        next = MIN(next, next_event_of(puppet));
    return MAX(next, chaos->now);
}

void chaos_pass(Chaos *chaos, usec_t duration) {
    usec_t end = chaos->now + duration;
    unsigned n_actions = 0;

    for (usec_t next; !chaos->exited && (next = take_turn(chaos, &n_actions)) < end;) {
        n_actions = next > chaos->now ? 0 : n_actions + 1;
        chaos_require(chaos, n_actions < ACTIONS_AT_ONCE_MAX, NULL, "time stands still");
        chaos->now = next;
    }
    chaos->now = end;
    policy_set_time(chaos->policy, end);
}

void chaos_begin(Chaos *chaos) {
    uint64_t state = (chaos->seed + UINT64_C(1)) * UINT64_C(0x9e3779b97f4a7c15) >> 16;

    for (size_t i = 0; i < ARRAY_SIZE(chaos->random); i++)
        chaos->random[i] = (unsigned short)(state >> (16 * i));
    chaos->story = open_memstream(&chaos->story_text, &chaos->story_size);
    assert_non_null(chaos->story);

    AUTO(config_unref) Config *config = chaos_random_config(chaos);
    assert_int_equal(policy_new(config, 0, (RescueState){0}, NULL, &chaos->policy), 0);
    chaos_pass(chaos, 0);
}

void chaos_done(Chaos *chaos) {
    policy_free(chaos->policy);
    fclose(chaos->story);
    free(chaos->story_text);
}
