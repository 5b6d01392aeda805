#include "tests/unit/policy-rig.h"

#include "common/text.h"
#include "supervisor/config/loader/load.h"

static bool is_listed(const char *list, const Service *service) {
    auto_free char *word = text_format(" %s ", service_name(service));
    return list && strstr(list, word);
}

static void end(Rig *rig, Service *service, ExitStatus status) {
    policy_exited(rig->policy, service, status);
    if (!is_listed(rig->leaving, service))
        policy_gone(rig->policy, service);
}

static void spawn(Rig *rig, Service *service) {
    strv_addf(&rig->log, "spawn %s", service_name(service));
    if (is_listed(rig->unrunnable, service) || is_listed(rig->missing, service)) {
        policy_spawn_failed(rig->policy, service, "no such file",
                            is_listed(rig->unrunnable, service));
        return;
    }
    policy_spawned(rig->policy, service);
    if (!is_listed(rig->never_ready, service))
        policy_ready(rig->policy, service);
}

static void deliver(Rig *rig, Service *service, int number) {
    strv_addf(&rig->log, "%s %s", signal_format(number).text, service_name(service));
    if (!is_listed(rig->immortal, service) &&
        (number == SIGKILL || !is_listed(rig->stubborn, service)))
        end(rig, service, (ExitStatus){.signal = number});
}

static void clear(Rig *rig, Service *service, int number) {
    strv_addf(&rig->log, "%s leftovers of %s", signal_format(number).text, service_name(service));
    if (number == SIGKILL)
        policy_gone(rig->policy, service);
}

static void run_command(Rig *rig, const Action *action) {
    auto_free char *arguments = strv_join(action->arguments + action->program_at, "|");

    strv_addf(&rig->log, "%s %s", command_verb_name(action->command), arguments);
    rig->last_command = action->id;
    if (!rig->holds_commands)
        policy_command_done(rig->policy, action->id, NULL);
}

static void carry_out(Rig *rig, const Action *action) {
    switch (action->kind) {
    case ACTION_SPAWN:
        spawn(rig, action->service);
        break;
    case ACTION_SIGNAL:
        deliver(rig, action->service, action->signal);
        break;
    case ACTION_CLEAR:
        clear(rig, action->service, action->signal);
        break;
    case ACTION_STOP_COMMAND:
        strv_addf(&rig->log, "stop-command %s", service_name(action->service));
        break;
    case ACTION_PROBE:
        strv_addf(&rig->log, "probe %s", service_name(action->service));
        break;
    case ACTION_LET_GO:
        strv_addf(&rig->log, "let go of %s", service_name(action->service));
        end(rig, action->service, (ExitStatus){0});
        break;
    case ACTION_INTERRUPT:
        strv_addf(&rig->log, "%s command", signal_format(action->signal).text);
        break;
    case ACTION_PING:
        if (!is_listed(rig->stubborn, action->service))
            policy_pinged(rig->policy, action->service);
        break;
    case ACTION_COMMAND:
        run_command(rig, action);
        break;
    case ACTION_EVIDENCE:
        strv_addf(&rig->log, "evidence %s", service_name(action->service));
        break;
    case ACTION_REMOVED:
        strv_addf(&rig->log, "removed %s", service_name(action->service));
        break;
    case ACTION_REBOOT:
        strv_addf(&rig->log, "reboot '%s'", action->text);
        break;
    case ACTION_EXIT:
        strv_addf(&rig->log, "exit %d", action->status);
        break;
    case ACTION_SAVE:
        strv_add(&rig->log, "save");
        break;
    case ACTION_BOOTED:
        strv_add(&rig->log, "booted");
        break;
    case ACTION_WARNING:
        strv_add(&rig->warnings, action->text);
        break;
    default:
        break;
    }
}

void rig_settle(Rig *rig) {
    do {
        policy_set_time(rig->policy, rig->now);
        for (const Action *action; (action = policy_next_action(rig->policy));)
            carry_out(rig, action);
    } while (policy_next_deadline(rig->policy) <= rig->now);
}

void rig_pass(Rig *rig, usec_t duration) {
    for (usec_t until = rig->now + duration; rig->now < until; rig_settle(rig))
        rig->now = MIN(until, policy_next_deadline(rig->policy));
}

Config *rig_config(const char *yaml) {
    auto_free char *text = text_format("version: 1\n%s", yaml);
    Config *config = NULL;
    Error error;

    if (config_load_text("test.yaml", text, strlen(text), NULL, &config, &error) < 0)
        fail_msg("%s", error.text);
    return config;
}

void rig_start(Rig *rig, const char *yaml, RescueState rescue) {
    AUTO(config_unref) Config *config = rig_config(yaml);

    assert_int_equal(policy_new(config, rig->now, rescue, NULL, &rig->policy), 0);
    rig_settle(rig);
}

void rig_boot(Rig *rig, const char *yaml) {
    rig_start(rig, yaml, (RescueState){0});
    rig_forget(rig);
}

void rig_reload(Rig *rig, const char *yaml, const char *expected_plan) {
    AUTO(config_unref) Config *config = rig_config(yaml);
    auto_strv char **changes = NULL;

    assert_int_equal(policy_reload_plan(rig->policy, config, &changes, NULL), 0);
    auto_free char *plan = strv_join(changes, ", ");
    assert_string_equal(plan, expected_plan);
    assert_int_equal(policy_reload(rig->policy, config, NULL), 0);
    rig_settle(rig);
}

void rig_done(Rig *rig) {
    policy_free(rig->policy);
    strv_builder_done(&rig->log);
    strv_builder_done(&rig->warnings);
}

void rig_report_end(Rig *rig, const char *name, ExitStatus status) {
    end(rig, rig_service(rig, name), status);
}

void rig_crash(Rig *rig, const char *name) {
    rig_report_end(rig, name, (ExitStatus){.signal = SIGSEGV});
    rig_settle(rig);
}

void rig_exit(Rig *rig, const char *name, int code) {
    rig_report_end(rig, name, (ExitStatus){.code = code});
    rig_settle(rig);
}

void rig_operate(Rig *rig, int (*operation)(Policy *, Service *, Error *), const char *name) {
    assert_int_equal(operation(rig->policy, rig_service(rig, name), NULL), 0);
    rig_settle(rig);
}

void rig_setprop(Rig *rig, const char *name, const char *value) {
    assert_int_equal(policy_set_property(rig->policy, name, value, NULL), 0);
    rig_settle(rig);
}

Service *rig_service(const Rig *rig, const char *name) {
    Service *service = policy_find_service(rig->policy, name);
    assert_non_null(service);
    return service;
}

ServiceStatus rig_status(const Rig *rig, const char *name) {
    return service_status(rig_service(rig, name));
}

const char *rig_state(const Rig *rig, const char *name) {
    return service_state_names[rig_status(rig, name).state];
}

bool rig_warned(const Rig *rig, const char *part) {
    STRV_FOREACH(warning, rig->warnings.items)
        if (strstr(warning, part))
            return true;
    return false;
}
