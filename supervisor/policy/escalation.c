/* What a tripped crash limit leads to, and the ladder of rescue steps. */
#include "common/text.h"
#include "supervisor/policy/internal.h"

static const Escalation just_fail = {.kind = ESCALATE_FAIL};

void rescue_postpone_reset(Policy *policy) {
    bool has_history = policy->rescue.level > 0 || policy->rescue.reboots > 0;

    /* A boot that never completes is not a healthy stretch, however long it takes. */
    policy->rescue_reset_at = has_history && policy->booted
                                  ? usec_add(policy->now, policy->config->rescue.reset_after)
                                  : USEC_INFINITY;
}

void rescue_note_crash(Service *service) {
    EscalationKind kind = service->config->restart.limit.then.kind;

    if (kind == ESCALATE_RESCUE || kind == ESCALATE_REBOOT)
        rescue_postpone_reset(service->policy);
}

static void save(Policy *policy) {
    rescue_postpone_reset(policy);
    action_push(policy, (Action){ACTION_SAVE});
}

bool rescue_step(Policy *policy) {
    if (policy->now < policy->rescue_reset_at)
        return false;
    policy->rescue = (RescueState){0};
    save(policy);
    return true;
}

static const Escalation *climb_ladder(Policy *policy, Error *note) {
    const RescueConfig *ladder = &policy->config->rescue;

    if (policy->rescue.level >= ladder->n_steps) {
        error_format(note, 0, "%s; no rescue step is left", note->text);
        return &just_fail;
    }
    const Escalation *step = &ladder->steps[policy->rescue.level++];
    error_format(note, 0, "%s; rescue step %u of %zu", note->text, policy->rescue.level,
                 ladder->n_steps);
    save(policy);
    return step;
}

static const Escalation *spend_reboot(Policy *policy, const Escalation *reboot, Error *note) {
    if (policy->rescue.reboots >= policy->config->rescue.max_reboots) {
        error_format(note, 0, "%s; not rebooting, as the limit of %u reboots is reached",
                     note->text, policy->config->rescue.max_reboots);
        return &just_fail;
    }
    policy->rescue.reboots++;
    save(policy);
    return reboot;
}

void escalate(Service *service, const char *why) {
    Policy *policy = service->policy;
    const Escalation *then = &service->config->restart.limit.then;
    Error note;

    error_format(&note, 0, "%s (last: %s)", why, text_or(service->last_end, "unknown"));
    if (then->kind == ESCALATE_RESCUE)
        then = climb_ladder(policy, &note);
    if (then->kind == ESCALATE_REBOOT)
        then = spend_reboot(policy, then, &note);
    action_push(policy,
                (Action){ACTION_ESCALATION, service, strdup(note.text), .escalation = then->kind});

    Error cause;
    error_format(&cause, 0, "%s %s", service_name(service), why);
    if (then->kind == ESCALATE_RUN) {
        script_begin_escalation(service, then->commands, cause.text);
        return;
    }

    service->wish = WISH_GIVEN_UP;
    (void)text_replace(&service->last_end, note.text);
    if (then->kind == ESCALATE_EXIT)
        policy_shutdown(policy, then->exit_status, cause.text);
    else if (then->kind == ESCALATE_REBOOT)
        action_push(policy,
                    (Action){ACTION_REBOOT, service, strdup(text_or(then->reboot_target, ""))});
}
