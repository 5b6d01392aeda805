/*
 * A service that systemd runs. One invocation of the unit is one run of the service. The unit has
 * a life of its own between runs too, so it is followed for as long as the configuration names it.
 */
#include <sys/wait.h>

#include "supervisor/host/kinds/helpers.h"
#include "supervisor/host/kinds/kinds.h"
#include "supervisor/host/systemd/context.h"
#include "supervisor/host/systemd/follower.h"

/* Within a shorter delay, a stop would only race the unit's own Restart=. */
#define DELAY_WORTH_A_STOP USEC_PER_SEC

typedef struct Delegate {
    Unit *unit;
    Follower *follower;
    sd_id128_t invocation; /* the last that has been accounted for */

    /* These belong to a run. */
    bool has_started; /* its start job is over */
    uint32_t n_restarts;
    uint32_t harmless_job; /* one that starts or reloads it */
    bool is_reloading;
    bool is_ended_by_other;

    /* These matter between runs. */
    bool is_restarted_by_systemd;
    bool is_unclaimed; /* somebody else has started it, and the policy does not know yet */
    bool awaits_systemd;
    bool had_last_stop;
} Delegate;

static const UnitProperties *properties_of(const Delegate *delegate) {
    return &delegate->follower->properties;
}

/* A reload may have given the service a command, which now runs. */
static bool has_run(const Delegate *delegate) {
    return delegate->unit->stage != STAGE_IDLE && delegate->unit->kind == &systemd_kind;
}

static bool is_running(const Delegate *delegate) {
    return has_run(delegate) && unit_is_running(delegate->unit);
}

static bool is_new_invocation(const Delegate *delegate) {
    const UnitProperties *now = properties_of(delegate);

    return !sd_id128_equal(now->invocation, delegate->invocation) && !unit_awaits_restart(now) &&
           (unit_is_up(now) || unit_state_is(now, "activating"));
}

/* What systemd counts as a success is one, whatever the status. */
static ExitStatus exit_status_of(const UnitProperties *now) {
    ExitStatus status = {.dumped_core = now->main_code == CLD_DUMPED,
                         .out_of_memory = text_equal(now->result, "oom-kill")};

    if (now->main_code == CLD_KILLED || now->main_code == CLD_DUMPED)
        status.signal = now->main_status;
    else if (unit_has_failed(now))
        status.code = now->main_status;
    return status;
}

static bool status_explains_result(const UnitProperties *now) {
    static char *const results[] = {"exit-code", "signal", "core-dump", NULL};

    return !unit_has_failed(now) ||
           (strv_contains(results, now->result) && !exit_status_is_success(exit_status_of(now)));
}

static void end_run(Unit *unit) {
    unit_ended(unit, (ExitStatus){0});
    unit_cleared(unit);
}

/* A stop job succeeds even if the unit crashed on the way, or had to be killed. */
static void report_stopped(Delegate *delegate) {
    const UnitProperties *now = properties_of(delegate);
    Unit *unit = delegate->unit;

    if (text_equal(now->result, "timeout"))
        policy_was_killed(unit->site->policy, unit->service, "its unit's TimeoutStopSec= was up");
    unit_ended(unit, unit_has_failed(now) ? exit_status_of(now) : (ExitStatus){0});
    unit_cleared(unit);
}

static void report_death(Delegate *delegate) {
    const UnitProperties *now = properties_of(delegate);
    Unit *unit = delegate->unit;
    Error fault;

    if (!status_explains_result(now)) {
        error_format(&fault, 0, "failed with systemd's result '%s'", text_or(now->result, ""));
        policy_faulted(unit->site->policy, unit->service, fault.text);
    }
    unit_ended(unit, exit_status_of(now));
}

static void report_replacement(Delegate *delegate) {
    const UnitProperties *now = properties_of(delegate);
    Unit *unit = delegate->unit;

    delegate->invocation = now->invocation;
    delegate->is_restarted_by_systemd =
        !delegate->is_ended_by_other && now->n_restarts > delegate->n_restarts;
    if (delegate->is_restarted_by_systemd)
        policy_faulted(unit->site->policy, unit->service, "ended while systemd was out of reach");
    else
        (void)policy_restart(unit->site->policy, unit->service, NULL);
    end_run(unit);
}

static void report_up(Delegate *delegate) {
    const UnitProperties *now = properties_of(delegate);
    bool is_reloading = unit_state_is(now, "reloading");
    Unit *unit = delegate->unit;

    if (is_reloading && !delegate->is_reloading)
        delegate->harmless_job = now->job;
    delegate->is_reloading = is_reloading;
    delegate->is_ended_by_other = false;
    delegate->n_restarts = now->n_restarts;
    if (unit->stage == STAGE_SPAWNING)
        unit_spawned(unit);
    (is_reloading ? policy_reloading : policy_ready)(unit->site->policy, unit->service);
    /* With RemainAfterExit=, this is how a one-shot has done its job. */
    if (unit_config(unit)->oneshot && text_equal(now->sub_state, "exited"))
        end_run(unit);
}

/*
 * A unit that goes down with a job, and with nothing wrong, was asked to. Whether that is a stop or
 * a restart shows only afterwards. Until then it is stopping, so no probe takes it for hung.
 */
static void report_going_down(Delegate *delegate, bool after_gap) {
    const UnitProperties *now = properties_of(delegate);
    bool has_job = now->job != 0 && now->job != delegate->harmless_job;
    Unit *unit = delegate->unit;

    if (!unit_has_failed(now) && !unit_awaits_restart(now) &&
        (has_job || (after_gap && unit_is_down(now) && !unit_config(unit)->oneshot)))
        delegate->is_ended_by_other = true;

    if (delegate->is_ended_by_other && unit_is_down(now) && now->job == 0) {
        (void)policy_stop(unit->site->policy, unit->service, NULL);
        report_stopped(delegate);
    } else if (!delegate->is_ended_by_other &&
               (unit_has_failed(now) || now->main_pid == 0 || unit_is_down(now)))
        report_death(delegate);
    else
        policy_stopping(unit->site->policy, unit->service);
}

static void judge(Delegate *delegate, bool after_gap) {
    if (is_new_invocation(delegate))
        report_replacement(delegate);
    else if (unit_is_up(properties_of(delegate)))
        report_up(delegate);
    else
        report_going_down(delegate, after_gap);
}

static bool has_leftovers(const Delegate *delegate) {
    return unit_state_is(properties_of(delegate), "deactivating");
}

static void on_changed(void *userdata, bool after_gap) {
    Delegate *delegate = userdata;
    Unit *unit = delegate->unit;

    if (is_running(delegate) && delegate->has_started &&
        delegate->follower->request == REQUEST_NONE)
        judge(delegate, after_gap);
    if (is_running(delegate)) {
        unit_show_main(unit, (pid_t)properties_of(delegate)->main_pid);
        return;
    }
    if (has_run(delegate) && !has_leftovers(delegate))
        unit_cleared(unit);
    delegate->is_restarted_by_systemd |= unit_awaits_restart(properties_of(delegate));
}

static void fail_start(Delegate *delegate, const char *reason, bool for_good) {
    /* So that what is left of this attempt is not taken for a start by somebody else. */
    if (!unit_is_up(properties_of(delegate)))
        delegate->invocation = properties_of(delegate)->invocation;
    unit_show_main(delegate->unit, 0);
    unit_spawn_failed(delegate->unit, reason, for_good);
}

static void make_unavailable(Delegate *delegate, const Obstacle *obstacle) {
    Error reason;

    error_format(&reason, 0, "%s; %s", obstacle->problem, obstacle->remedy);
    fail_start(delegate, reason.text, true);
}

static void report_failed_job(Delegate *delegate, const char *result) {
    const UnitProperties *now = properties_of(delegate);
    const char *name = delegate->follower->name;
    Error reason;

    if (text_equal(result, "dependency"))
        error_format(&reason, 0, "a unit that %s requires has failed", name);
    else if (unit_has_failed(now) && status_explains_result(now))
        error_format(&reason, 0, "%s %s", name, exit_status_format(exit_status_of(now)).text);
    else
        error_format(&reason, 0, "systemd's result for %s is '%s'", name,
                     unit_has_failed(now) ? text_or(now->result, result) : result);
    fail_start(delegate, reason.text, false);
}

static void finish_start(Delegate *delegate, const char *result) {
    const UnitProperties *now = properties_of(delegate);
    bool is_done = text_equal(result, "done") || text_equal(result, "skipped");

    if (is_done && unit_is_down(now) &&
        (!now->condition_is_met || text_equal(now->result, "exec-condition"))) {
        Obstacle obstacle = obstacle_condition(delegate->follower->name);
        make_unavailable(delegate, &obstacle);
    } else if (is_done || text_equal(result, "canceled")) {
        delegate->has_started = true;
        delegate->invocation = now->invocation;
        delegate->harmless_job = now->job;
        delegate->is_ended_by_other = !is_done;
        on_changed(delegate, false);
    } else
        report_failed_job(delegate, result);
}

static void on_finished(void *userdata, Request request, const char *result) {
    Delegate *delegate = userdata;

    if (request == REQUEST_STOP)
        delegate->is_restarted_by_systemd = false;
    if (is_running(delegate) && request == REQUEST_START)
        finish_start(delegate, result);
    else if (is_running(delegate))
        report_stopped(delegate);
}

static void on_obstructed(void *userdata, Request request, const Obstacle *obstacle) {
    Delegate *delegate = userdata;
    Unit *unit = delegate->unit;
    Error warning;

    if (request == REQUEST_START && is_running(delegate)) {
        delegate->awaits_systemd = delegate->follower->systemd->presence == PRESENCE_ABSENT;
        make_unavailable(delegate, obstacle);
    } else if (request == REQUEST_STOP) {
        error_format(&warning, 0, "%s is not stopped: %s", unit_name(unit), obstacle->problem);
        policy_warn(unit->site->policy, unit->service, warning.text);
        /* Nobody waits for it. If it stays active, it is followed as if it had been started. */
        delegate->invocation = SD_ID128_NULL;
        if (is_running(delegate))
            end_run(unit);
    }
}

static void forget(Unit *unit) {
    Delegate *delegate = TAKE(unit->kept);

    follower_free(delegate->follower);
    free(delegate);
    unit->keeper = NULL;
}

static int follow_configured_unit(Unit *unit) {
    static const FollowerHooks hooks = {on_changed, on_finished, on_obstructed};
    const char *name = unit_config(unit)->unit;
    Error hint;

    if (unit->kept && text_equal(((Delegate *)unit->kept)->follower->name, name))
        return 0;
    if (unit->kept)
        forget(unit);
    auto_free Delegate *delegate = calloc(1, sizeof(*delegate));
    if (!delegate)
        return -ENOMEM;
    delegate->unit = unit;
    int r = follower_new(unit->site->systemd, name, &hooks, delegate, &delegate->follower);
    if (r < 0)
        return r;
    unit->keeper = &systemd_kind;
    unit->kept = TAKE(delegate);
    error_format(&hint, 0, "systemd has its output: journalctl%s -u %s", systemd_flag(), name);
    output_add_note(&unit->output, hint.text);
    return 0;
}

static bool is_wanted_soon(ServiceStatus status) {
    bool is_delayed = status.next_start != USEC_INFINITY &&
                      status.next_start - status.since >= DELAY_WORTH_A_STOP;

    return status.state == STATE_STARTING ||
           ((status.state == STATE_RESTARTING || status.state == STATE_WAITING) &&
            !status.stranded && !is_delayed);
}

/* The next start merges with systemd's, or adopts what that has started. */
static bool tend_restart(Delegate *delegate) {
    const UnitProperties *now = properties_of(delegate);
    Unit *unit = delegate->unit;

    if (unit_state_is(now, "inactive") && now->job == 0 && !unit_awaits_restart(now)) {
        delegate->is_restarted_by_systemd = false;
        return policy_stop(unit->site->policy, unit->service, NULL) >= 0;
    }
    if (!is_wanted_soon(service_status(unit->service))) {
        delegate->is_restarted_by_systemd = false;
        follower_request(delegate->follower, REQUEST_STOP);
    }
    return false;
}

static bool claim(Delegate *delegate, const char *cause) {
    delegate->is_unclaimed = delegate->awaits_systemd = false;
    return policy_follow(delegate->unit->site->policy, delegate->unit->service, cause) >= 0;
}

static bool tend_start_by_other(Delegate *delegate) {
    const UnitProperties *now = properties_of(delegate);
    ServiceStatus status = service_status(delegate->unit->service);
    bool is_new = is_new_invocation(delegate);
    bool is_there = unit_is_up(now) || unit_state_is(now, "activating");

    if (is_new)
        delegate->invocation = now->invocation;
    delegate->is_unclaimed = is_there && (is_new || delegate->is_unclaimed);
    if (status.held && !is_new && (unit_is_up(now) || delegate->follower->request == REQUEST_START))
        follower_request(delegate->follower, REQUEST_STOP);
    /* Boot gets to it in the order of the configuration. */
    else if (delegate->is_unclaimed &&
             (status.starts > 0 || status.held || policy_has_booted(delegate->unit->site->policy)))
        return claim(delegate, "started through systemd");
    else if (delegate->awaits_systemd && status.state == STATE_UNAVAILABLE)
        return claim(delegate, "systemd has come within reach");
    return false;
}

/* It is stopped even if it is down: nobody will be here to see whether Restart= brings it back. */
static void tend_for_shutdown(Delegate *delegate) {
    ServiceStatus status = service_status(delegate->unit->service);

    if (delegate->had_last_stop ||
        (status.config->outlives_supervisor && status.state != STATE_FAILED))
        return;
    delegate->had_last_stop = true;
    follower_request(delegate->follower, REQUEST_STOP);
}

static bool tend(Unit *unit) {
    if (unit->stage != STAGE_IDLE || follow_configured_unit(unit) < 0)
        return false;

    Delegate *delegate = unit->kept;
    if (!delegate->follower->is_current || delegate->follower->request == REQUEST_STOP)
        return false;
    if (policy_is_shutting_down(unit->site->policy)) {
        tend_for_shutdown(delegate);
        return false;
    }
    return delegate->is_restarted_by_systemd ? tend_restart(delegate)
                                             : tend_start_by_other(delegate);
}

static int start(Unit *unit, Error *error) {
    if (follow_configured_unit(unit) < 0)
        return error_oom(error);

    Delegate *delegate = unit->kept;
    *delegate = (Delegate){unit, delegate->follower, delegate->invocation};
    follower_request(delegate->follower, REQUEST_START);
    return 0;
}

static int kill_main(Unit *unit, int number) {
    Follower *follower = ((Delegate *)unit->kept)->follower;

    if (unit->main.process.pid <= 0)
        return -ESRCH;
    if (!follower->is_current)
        return -ENOTCONN;
    systemd_call(follower->systemd, NULL, NULL, NULL, "KillUnit", "ssi", follower->name, "main",
                 number);
    return 0;
}

static void signal_unit(Unit *unit, int number) {
    Follower *follower = ((Delegate *)unit->kept)->follower;
    bool is_kill = number == SIGABRT || number == SIGKILL;

    if (is_kill)
        follower_kill(follower, number);
    if (follower->request != REQUEST_STOP && (!is_kill || unit->main.process.pid <= 0))
        follower_request(follower, REQUEST_STOP);
    else if (number == SIGABRT)
        follower_kill(follower, SIGCONT);
}

/* systemd is already ending what the run left, by the unit's own rules. */
static void clear(Unit *unit, int number) {
    Delegate *delegate = unit->kept;

    if (!delegate || unit->spawn_failure || !has_leftovers(delegate))
        unit_cleared(unit);
    else if (number == SIGKILL)
        follower_kill(delegate->follower, SIGKILL);
}

static int become(const Unit *unit, ProfileUse use, Error *error) {
    return unit_context_enter(properties_of(unit->kept), unit->site->runtime->path, use, error);
}

const UnitKind systemd_kind = {
    .start = start,
    .signal = signal_unit,
    .probe = helper_probe,
    .stop_command = helper_stop_command,
    .let_go = end_run,
    .kill = kill_main,
    .clear = clear,
    .become = become,
    .tend = tend,
    .forget = forget,
};
