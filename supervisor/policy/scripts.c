/* A script is a list of commands being carried out, one at a time. It may wait; it never blocks. */
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/policy/internal.h"

#define COMMANDS_PER_TURN 1024

typedef enum Wait {
    WAIT_NONE,
    WAIT_DRIVER,   /* for policy_command_done() with "id"; the driver keeps the time */
    WAIT_PROPERTY, /* for arguments[0] to be arguments[1] */
    WAIT_SERVICE,  /* for the service named arguments[0] to have run */
} Wait;

struct Script {
    Config *config; /* keeps the commands alive across a reload */
    CommandList commands;
    size_t next;
    char *cause;
    const Trigger *trigger; /* or NULL */
    unsigned depth;
    Service *service;   /* whose next start waits for it, or NULL */
    bool skip_restarts; /* a cascade has followed them as edges */
    bool prepares;      /* it is the service's before-start, and ends at the first failure */

    Wait wait;
    char **arguments; /* of the latest command, expanded */
    uint64_t id;
    unsigned starts_before;
    usec_t deadline;
};

static void script_free(Script *script) {
    if (script->service) {
        script->service->n_scripts--;
        if (script->prepares)
            script->service->run.preparation = NULL;
        schedule_now(script->service);
    }
    config_unref(script->config);
    strv_free(script->arguments);
    free(script->cause);
    free(script);
}

static Script *script_add(Policy *policy, Vector *list, CommandList commands, const char *cause) {
    auto_free Script *script = malloc(sizeof(*script));
    auto_free char *cause_copy = strdup(text_or(cause, ""));
    if (!script || !cause_copy || vector_append(list, script) < 0) {
        action_warn(policy, NULL, "out of memory: the commands for '%s' are not run",
                    text_or(cause, ""));
        return NULL;
    }
    *script = (Script){config_ref(policy->config), commands, .cause = TAKE(cause_copy)};
    return TAKE(script);
}

void script_queue(Policy *policy, const Trigger *trigger, unsigned depth, const char *cause) {
    Script *script = script_add(policy, &policy->scripts.queued, trigger->commands, cause);
    if (!script)
        return;
    script->trigger = trigger;
    script->depth = depth;
}

/* Holds the service's next start back, for at most the patience. NULL if nothing is to run. */
static Script *begin_for(Service *service, CommandList commands, usec_t patience,
                         const char *cause) {
    Policy *policy = service->policy;

    if (commands.count == 0 || service->removed)
        return NULL;
    if (service_depth(service) >= TRIGGER_DEPTH_MAX) {
        action_warn(policy, service, "trigger loop cut: the commands of %s keep restarting it",
                    service_name(service));
        return NULL;
    }
    Script *script = script_add(policy, &policy->scripts.concurrent, commands, cause);
    if (!script)
        return NULL;
    script->service = service;
    script->depth = service_depth(service) + 1;

    usec_t earlier_deadline = service->n_scripts > 0 ? service->scripts_deadline : 0;
    service->scripts_deadline = MAX(earlier_deadline, usec_add(policy->now, patience));
    service->n_scripts++;
    return script;
}

void script_begin_on_restart(Service *service) {
    const ServiceConfig *config = service->config;

    service->on_restart_turn = 0;
    Script *script =
        begin_for(service, config->on_restart, config->stop_timeout, service->next_cause);
    if (script)
        script->skip_restarts = true;
}

void script_begin_escalation(Service *service, CommandList commands, const char *cause) {
    (void)begin_for(service, commands, service->policy->config->supervisor.command_timeout, cause);
}

void script_begin_preparation(Service *service) {
    Run *run = &service->run;

    run->preparation = begin_for(service, service->config->before_start, 0, service->cause);
    if (run->preparation)
        run->preparation->prepares = true;
    else {
        (void)text_replace(&run->not_prepared, "its before-start could not be run");
        schedule_now(service);
    }
}

static void script_end(Vector *list, Script *script) {
    vector_remove(list, script);
    script_free(script);
}

void script_interrupt_preparation(Service *service, int signal_number) {
    Script *script = service->run.preparation;
    Policy *policy = service->policy;

    if (script && script->wait == WAIT_DRIVER)
        action_push(policy, (Action){ACTION_INTERRUPT, .id = script->id, .signal = signal_number});
    else if (script)
        script_end(&policy->scripts.concurrent, script);
}

static bool is_called_off(const Script *script) {
    return script->prepares &&
           (script->service->run.not_prepared || !service_is_undisturbed(script->service));
}

static void report_failure(Policy *policy, const Script *script, const char *failure) {
    const Command *command = &script->commands.items[script->next - 1];
    Error text;

    error_format(&text, 0, LOCATION_FORMAT ": %s: %s", LOCATION_ARGUMENTS(command->location),
                 command_verb_name(command->verb), failure);
    if (script->prepares) {
        error_prepend(&text, "before-start");
        (void)text_replace(&script->service->run.not_prepared, text.text);
    } else
        action_warn(policy, script->service, "%s", text.text);
}

static void wait_for(Policy *policy, Script *script, Wait wait) {
    script->wait = wait;
    script->deadline = wait == WAIT_DRIVER
                           ? USEC_INFINITY
                           : usec_add(policy->now, policy->config->supervisor.command_timeout);
}

/* Looked for before expansion, so that no property's value can pass for the separator. */
static size_t find_program(const Command *command) {
    for (size_t i = 0; command->arguments[i]; i++)
        if (text_equal(command->arguments[i], "--"))
            return i + 1;
    return 0;
}

static void hand_to_driver(Policy *policy, Script *script, const Command *command) {
    script->id = ++policy->scripts.last_id;
    action_push(policy, (Action){ACTION_COMMAND, script->service, strdup(script->cause),
                                 .command = command->verb, .program_at = find_program(command),
                                 .arguments = TAKE(script->arguments), .id = script->id,
                                 .prepares = script->prepares});
    wait_for(policy, script, WAIT_DRIVER);
}

static int exec_start(Policy *policy, Script *script, const Command *command, Error *error) {
    Service *service;
    int r = command_find_service(policy, script->arguments[0], &service, error);
    if (r < 0)
        return r;
    /* One that is running already is waited for as it is. */
    script->starts_before = service->starts - service_has_process(service);
    wait_for(policy, script, WAIT_SERVICE);
    return command_control(policy, command, script->arguments[0], script->cause, error);
}

static int wait_for_property(Policy *policy, Script *script, Error *error) {
    const char *name = script->arguments[0], *value = script->arguments[1];

    wait_for(policy, script, WAIT_PROPERTY);
    if (!policy->programs_are_pretended ||
        !strv_contains(policy->config->assumed_properties, name) ||
        text_equal(text_or(properties_get(&policy->properties, name), ""), value))
        return 0;
    return property_set(policy, name, value, ASKER_AUTOMATIC, script->cause, error);
}

static int carry_out(Policy *policy, Script *script, const Command *command, Error *error) {
    strv_free(TAKE(script->arguments));
    int r =
        properties_expand_strv(&policy->properties, command->arguments, &script->arguments, error);
    if (r < 0)
        return r;
    char **arguments = script->arguments;

    if (script->skip_restarts && command_is_edge(command->verb)) {
        Service *ignored;
        return command->verb == COMMAND_RESTART
                   ? command_find_service(policy, arguments[0], &ignored, error)
                   : 0;
    }
    switch (command->verb) {
    case COMMAND_SETPROP:
        return property_set(policy, arguments[0], arguments[1], ASKER_AUTOMATIC, script->cause,
                            error);
    case COMMAND_TRIGGER:
        triggers_raise(policy, arguments[0]);
        return 0;
    case COMMAND_WAIT_FOR_PROP:
        return wait_for_property(policy, script, error);
    case COMMAND_EXEC_START:
        return exec_start(policy, script, command, error);
    default:
        if (!command_acts_on_machine(command->verb))
            return command_control(policy, command, arguments[0], script->cause, error);
        hand_to_driver(policy, script, command);
        return 0;
    }
}

/* Whether the awaited run is over, or will never come. A reload may have removed the service. */
static bool has_run(const Service *service, unsigned starts_before) {
    if (!service || service->starts > starts_before + 1)
        return true;
    return service->phase == PHASE_DOWN &&
           (service->starts > starts_before || service->wish != WISH_UP || service->stranded);
}

static bool wait_is_satisfied(const Policy *policy, const Script *script) {
    switch (script->wait) {
    case WAIT_PROPERTY:
        return text_equal(text_or(properties_get(&policy->properties, script->arguments[0]), ""),
                          script->arguments[1]);
    case WAIT_SERVICE:
        return has_run(policy_find_service(policy, script->arguments[0]), script->starts_before);
    default:
        return script->wait == WAIT_NONE;
    }
}

static bool can_go_on(const Policy *policy, const Script *script) {
    return script && (wait_is_satisfied(policy, script) || policy->now >= script->deadline);
}

static void script_step(Policy *policy, Vector *list, Script *script) {
    Scripts *scripts = &policy->scripts;
    Error error;

    scripts->budget--;
    if (!wait_is_satisfied(policy, script)) {
        error_format(&error, 0, "gave up waiting for %s after %s", script->arguments[0],
                     usec_format(policy->config->supervisor.command_timeout).text);
        report_failure(policy, script, error.text);
    }
    script->wait = WAIT_NONE;
    if (script->next == script->commands.count || is_called_off(script)) {
        script_end(list, script);
        return;
    }

    scripts->depth = script->depth;
    scripts->trigger = script->trigger;
    scripts->on_restart_of = script->skip_restarts ? script->service : NULL;
    if (carry_out(policy, script, &script->commands.items[script->next++], &error) < 0)
        report_failure(policy, script, error.text);
    scripts->depth = 0;
    scripts->trigger = NULL;
    scripts->on_restart_of = NULL;
}

bool scripts_step(Policy *policy) {
    Scripts *scripts = &policy->scripts;

    if (scripts->budget == 0)
        return false;
    VECTOR_FOREACH(Script, script, &scripts->concurrent)
        if (can_go_on(policy, script)) {
            script_step(policy, &scripts->concurrent, script);
            return true;
        }
    if (!can_go_on(policy, vector_at(&scripts->queued, 0)))
        return false;
    script_step(policy, &scripts->queued, scripts->queued.items[0]);
    return true;
}

void scripts_new_turn(Policy *policy) {
    policy->scripts.budget = COMMANDS_PER_TURN;
}

static usec_t script_deadline(const Policy *policy, const Script *script) {
    if (!script)
        return USEC_INFINITY;
    return can_go_on(policy, script) ? policy->now : script->deadline;
}

usec_t scripts_next_deadline(const Policy *policy) {
    usec_t deadline = script_deadline(policy, vector_at(&policy->scripts.queued, 0));

    VECTOR_FOREACH(Script, script, &policy->scripts.concurrent)
        deadline = MIN(deadline, script_deadline(policy, script));
    return deadline;
}

const Command *policy_awaited_command(const Policy *policy) {
    const Script *script = vector_at(&policy->scripts.queued, 0);
    return script && script->wait != WAIT_NONE ? &script->commands.items[script->next - 1] : NULL;
}

static void finish_command(Policy *policy, Script *script, uint64_t id, const char *failure) {
    if (!script || script->wait != WAIT_DRIVER || script->id != id)
        return;
    script->wait = WAIT_NONE;
    if (failure)
        report_failure(policy, script, failure);
}

void policy_command_done(Policy *policy, uint64_t id, const char *failure) {
    finish_command(policy, vector_at(&policy->scripts.queued, 0), id, failure);
    VECTOR_FOREACH(Script, script, &policy->scripts.concurrent)
        finish_command(policy, script, id, failure);
}

static void drop(Vector *list, bool keeps_preparations) {
    size_t n_kept = 0;

    VECTOR_FOREACH(Script, script, list)
        if (keeps_preparations && script->prepares)
            list->items[n_kept++] = script;
        else
            script_free(script);
    list->count = n_kept;
}

void scripts_drop(Policy *policy) {
    drop(&policy->scripts.queued, true);
    drop(&policy->scripts.concurrent, true);
}

void scripts_done(Policy *policy) {
    drop(&policy->scripts.queued, false);
    drop(&policy->scripts.concurrent, false);
    vector_done(&policy->scripts.queued);
    vector_done(&policy->scripts.concurrent);
}
