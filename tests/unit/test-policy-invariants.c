/*
 * What must hold for every graph and every order of events. policy-chaos.c checks each action: no
 * second instance, no start against an operator's stop. These tests check the outcomes.
 *
 * Usage: test-policy-invariants [FIRST_SEED [COUNT]]
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "common/strv.h"
#include "common/text.h"
#include "tests/unit/policy-chaos.h"
#include "tests/unit/policy-rig.h"

/* Longer than any chain of timeouts and delays that a random configuration has. */
#define CALM (20 * USEC_PER_MINUTE)

static unsigned first_seed = 0;
static unsigned n_seeds = 1000;

static Puppet *any_puppet(Chaos *chaos) {
    for (;;) {
        Puppet *puppet = &chaos->puppets[chaos_pick(chaos, CHAOS_SERVICES_MAX)];
        if (puppet->service)
            return puppet;
    }
}

static ServiceStatus status_of(const Puppet *puppet) {
    return service_status(puppet->service);
}

/* An operator who starts a service asks for all that it requires, too. */
static void lift_hold(Chaos *chaos, Puppet *puppet) {
    ServiceList requirements = status_of(puppet).config->requirements;

    puppet->held = false;
    for (size_t i = 0; i < requirements.count; i++)
        lift_hold(chaos, chaos_puppet(chaos, requirements.items[i]));
}

static void operate(Chaos *chaos, Puppet *puppet) {
    static const struct {
        const char *name;
        int (*call)(Policy *, Service *, Error *);
    } operations[] = {{"start", policy_start}, {"restart", policy_restart}, {"stop", policy_stop}};
    unsigned index = chaos_pick(chaos, ARRAY_SIZE(operations));

    chaos_tell(chaos, "operator: %s %s", operations[index].name, service_name(puppet->service));
    if (operations[index].call(chaos->policy, puppet->service, NULL) < 0)
        return;
    if (operations[index].call == policy_stop)
        puppet->held = true;
    else
        lift_hold(chaos, puppet);
}

static void reload(Chaos *chaos) {
    /* The daemon, too, takes the waiting actions before and after. */
    chaos_pass(chaos, 0);
    AUTO(config_unref) Config *config = chaos_random_config(chaos);
    assert_int_equal(policy_reload(chaos->policy, config, NULL), 0);
    PUPPET_FOREACH(puppet, chaos)
        puppet->reloaded = true;
    chaos_pass(chaos, 0);
}

static void hang(Chaos *chaos, Puppet *puppet) {
    /* Without a watchdog nobody could know; a reload may take a probe away. */
    if (puppet->ping_at == USEC_INFINITY)
        return;
    chaos_tell(chaos, "%s hangs", service_name(puppet->service));
    puppet->hung = true;
}

static void do_anything(Chaos *chaos) {
    Puppet *puppet = any_puppet(chaos);
    unsigned choice = chaos_pick(chaos, 20);
    char value[] = {(char)('0' + chaos_pick(chaos, 3)), '\0'};

    if (choice < 9)
        chaos_end(chaos, puppet, (ExitStatus){.code = (int)choice % 3});
    else if (choice < 11)
        hang(chaos, puppet);
    else if (choice < 16)
        operate(chaos, puppet);
    else if (choice < 19) {
        chaos_tell(chaos, "setprop p %s", value);
        assert_int_equal(policy_set_property(chaos->policy, "p", value, NULL), 0);
    } else
        reload(chaos);
}

static void wreak_havoc(Chaos *chaos) {
    chaos->faulty = true;
    for (unsigned n = 1 + chaos_pick(chaos, 30); n > 0; n--) {
        do_anything(chaos);
        /* Otherwise the next event comes in the same batch. */
        if (!chaos_one_in(chaos, 4))
            chaos_pass(chaos, chaos_delay(chaos));
    }
    chaos->faulty = false;
}

static void require_rest(Chaos *chaos) {
    chaos_pass(chaos, CALM);
    unsigned n_spawns = chaos->n_spawns;
    chaos_pass(chaos, CALM);
    chaos_require(chaos, chaos->n_spawns == n_spawns, NULL, "restarts go on for ever");
    chaos_require(chaos, policy_has_booted(chaos->policy), NULL, "boot never completes");
}

static bool requirements_are_up(Chaos *chaos, const ServiceConfig *config) {
    for (size_t i = 0; i < config->requirements.count; i++) {
        ServiceStatus required = status_of(chaos_puppet(chaos, config->requirements.items[i]));
        if (required.state != STATE_RUNNING && !required.config->oneshot)
            return false;
    }
    return true;
}

static void require_accounted_for(Chaos *chaos, const Puppet *puppet) {
    ServiceStatus status = status_of(puppet);
    const Config *config = policy_config(chaos->policy);

    chaos_require(chaos, config_find_service(config, status.config->name) == status.config, puppet,
                  "outlives the reload that removed it");
    if (status.state == STATE_RUNNING) {
        chaos_require(chaos, puppet->stage == STAGE_READY && !puppet->hung, puppet, "does not run");
        chaos_require(chaos, !puppet->held, puppet, "runs though an operator stopped it");
        chaos_require(chaos, requirements_are_up(chaos, status.config), puppet,
                      "runs without what it requires");
        return;
    }
    chaos_require(chaos, puppet->stage == STAGE_NONE, puppet, "has a process");
    chaos_require(chaos,
                  status.state == STATE_STOPPED || status.state == STATE_FAILED ||
                      status.state == STATE_UNAVAILABLE,
                  puppet, "is stuck on its way");
    chaos_require(chaos, !text_is_empty(status.reason), puppet, "is down for no stated reason");

    const char *missing = text_after(status.reason, "requires ");
    if (missing)
        chaos_require(chaos, chaos->puppets[missing[1] - '0'].stage == STAGE_NONE, puppet,
                      "blames a service that runs");
}

static void once_faults_end_each_service_runs_or_says_why_not(Chaos *chaos) {
    wreak_havoc(chaos);
    require_rest(chaos);
    PUPPET_FOREACH(puppet, chaos)
        require_accounted_for(chaos, puppet);
}

static void a_shutdown_at_any_moment_leaves_nothing(Chaos *chaos) {
    wreak_havoc(chaos);
    policy_shutdown(chaos->policy, 0, "the test is over");
    chaos_pass(chaos, CALM);
    chaos_require(chaos, chaos->exited, NULL, "the shutdown does not end");
    PUPPET_FOREACH(puppet, chaos)
        chaos_require(chaos,
                      puppet->stage == STAGE_NONE || puppet->signal == SIGKILL ||
                          puppet->stage == STAGE_EXITED,
                      puppet, "outlives the shutdown");
}

/* Only the origin counts as a crash, so no limit keeps a victim down. */
static void require_innocent_back(Chaos *chaos, const Puppet *puppet, ServiceStatus before) {
    ServiceStatus status = status_of(puppet);

    if (before.state == STATE_RUNNING && status.state != STATE_RUNNING)
        chaos_require(chaos,
                      status.crashes > before.crashes || text_after(status.reason, "requires "),
                      puppet, "was taken down and never came back");
}

/* Deaths that may overlap, in a system that has been through anything and come to rest. */
static void each_death_restarts_a_service_at_most_once(Chaos *chaos) {
    unsigned n_deaths = 1 + chaos_pick(chaos, 3);
    ServiceStatus before[CHAOS_SERVICES_MAX] = {0};

    wreak_havoc(chaos);
    require_rest(chaos);
    PUPPET_FOREACH(puppet, chaos) {
        puppet->n_spawns = puppet->n_cascades = 0;
        before[puppet - chaos->puppets] = status_of(puppet);
    }

    for (unsigned i = 0; i < n_deaths; i++) {
        chaos_end(chaos, any_puppet(chaos), (ExitStatus){.signal = SIGSEGV});
        chaos_pass(chaos, chaos_delay(chaos));
    }
    require_rest(chaos);
    PUPPET_FOREACH(puppet, chaos) {
        chaos_require(chaos, puppet->n_spawns <= n_deaths, puppet, "restarts too often");
        chaos_require(chaos, puppet->n_cascades <= n_deaths, puppet, "is in too many cascades");
        require_accounted_for(chaos, puppet);
        require_innocent_back(chaos, puppet, before[puppet - chaos->puppets]);
    }
}

static bool plan_ends(char *const *plan, const Puppet *puppet) {
    static const char *const verbs[] = {"restart ", "stop ", "remove "};

    STRV_FOREACH(line, plan)
        for (size_t i = 0; i < ARRAY_SIZE(verbs); i++)
            if (text_equal(text_after(line, verbs[i]), service_name(puppet->service)))
                return true;
    return false;
}

static void a_reload_ends_exactly_the_processes_that_its_plan_names(Chaos *chaos) {
    bool was_running[CHAOS_SERVICES_MAX] = {0};
    bool is_named[CHAOS_SERVICES_MAX] = {0};
    auto_strv char **plan = NULL;

    wreak_havoc(chaos);
    chaos_pass(chaos, CALM);
    AUTO(config_unref) Config *config = chaos_random_config(chaos);
    assert_int_equal(policy_reload_plan(chaos->policy, config, &plan, NULL), 0);
    PUPPET_FOREACH(puppet, chaos) {
        puppet->n_spawns = 0;
        puppet->lost_new_requirement = false;
        was_running[puppet - chaos->puppets] = puppet->stage == STAGE_READY;
        is_named[puppet - chaos->puppets] = plan_ends(plan, puppet);
    }

    assert_int_equal(policy_reload(chaos->policy, config, NULL), 0);
    chaos_pass(chaos, CALM);
    for (size_t i = 0; i < CHAOS_SERVICES_MAX; i++) {
        const Puppet *puppet = &chaos->puppets[i];
        bool has_ended = puppet->stage != STAGE_READY || puppet->n_spawns > 0;
        /* Whether a new requirement comes up is not known until it has been tried. */
        chaos_require(chaos,
                      !was_running[i] || has_ended == is_named[i] ||
                          (has_ended && puppet->lost_new_requirement),
                      puppet->service ? puppet : NULL, "does not fare as the plan said");
    }
}

/* Ends, in an order of its choosing, each that has had its stop signal or its stop-command. */
static void end_the_signalled(Chaos *chaos, Rig *rig) {
    const Service *signalled[CHAOS_SERVICES_MAX];
    unsigned count = 0;

    for (size_t seen = 0;;) {
        for (; seen < rig->log.count; seen++) {
            const char *line = rig->log.items[seen];
            const char *name =
                text_or(text_after(line, "SIGTERM s"), text_after(line, "stop-command s"));
            if (name)
                signalled[count++] = rig_service(rig, name - 1);
        }
        if (count == 0)
            return;
        unsigned choice = chaos_pick(chaos, count);
        const Service *service = signalled[choice];
        signalled[choice] = signalled[--count];
        rig_exit(rig, service_name(service), 0);
    }
}

/* What each service comes to after one death, and how many commands were run for it. */
static char *outcome_of_death(Chaos *chaos, const char *origin) {
    RIG(rig, .stubborn = " s0 s1 s2 s3 s4 s5 s6 s7 s8 s9 ");
    AUTO_DONE(strv_builder_done) StrvBuilder outcome = {0};
    unsigned n_commands = 0;

    assert_int_equal(
        policy_new((Config *)policy_config(chaos->policy), 0, (RescueState){0}, NULL, &rig.policy),
        0);
    rig_settle(&rig);
    rig_forget(&rig);
    rig_crash(&rig, origin);
    end_the_signalled(chaos, &rig);

    VECTOR_FOREACH(Service, service, policy_services(rig.policy))
        strv_addf(&outcome, "%s %s", service_name(service), rig_state(&rig, service_name(service)));
    STRV_FOREACH(line, rig.log.items)
        n_commands += text_equal(line, "exec /bin/echo");
    strv_addf(&outcome, "%u commands", n_commands);
    return strv_join(outcome.items, ", ");
}

static void a_cascade_ends_alike_whichever_victim_ends_first(Chaos *chaos) {
    PUPPET_FOREACH(origin, chaos) {
        auto_free char *first = outcome_of_death(chaos, service_name(origin->service));
        for (int i = 0; i < 3; i++) {
            auto_free char *other = outcome_of_death(chaos, service_name(origin->service));
            chaos_tell(chaos, "%s\n     against %s", other, first);
            chaos_require(chaos, text_equal(first, other), origin, "dies to different ends");
        }
    }
}

typedef struct Invariant {
    void (*check)(Chaos *chaos);
    bool edges_only;
} Invariant;

static void check_each_seed(void **state) {
    const Invariant *invariant = *state;

    for (unsigned i = 0; i < n_seeds; i++) {
        Chaos chaos = {first_seed + i, .edges_only = invariant->edges_only};
        chaos_begin(&chaos);
        invariant->check(&chaos);
        chaos_done(&chaos);
    }
}

#define INVARIANT(check, edges_only) \
    ((struct CMUnitTest){#check, check_each_seed, .initial_state = &(Invariant){check, edges_only}})

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        INVARIANT(once_faults_end_each_service_runs_or_says_why_not, false),
        INVARIANT(a_shutdown_at_any_moment_leaves_nothing, false),
        INVARIANT(each_death_restarts_a_service_at_most_once, true),
        INVARIANT(a_reload_ends_exactly_the_processes_that_its_plan_names, true),
        INVARIANT(a_cascade_ends_alike_whichever_victim_ends_first, false),
    };

    if (argc > 1) {
        first_seed = (unsigned)strtoul(argv[1], NULL, 10);
        n_seeds = argc > 2 ? (unsigned)strtoul(argv[2], NULL, 10) : 1;
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
