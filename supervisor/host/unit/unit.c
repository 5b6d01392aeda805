/* One run of a service as the host sees it, from the answer to a spawn until nothing is left. */
#include "supervisor/host/unit/unit.h"

#include "common/fs.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/host/base/watch.h"
#include "supervisor/host/process/child.h"
#include "supervisor/host/process/predecessor.h"
#include "supervisor/host/process/tree.h"
#include "supervisor/host/unit/app.h"
#include "supervisor/host/unit/evidence.h"
#include "supervisor/host/unit/faults.h"

/* How long the parent of a main process gets to report its end, before /proc is asked. */
#define PARENT_GRACE (200 * USEC_PER_MSEC)
#define STAT_EXIT_CODE_FIELD 52
#define EXIT_UNKNOWN 255

int unit_new(const Site *site, Service *service) {
    auto_free char *name = strdup(service_name(service));
    Unit *unit = name ? malloc(sizeof(*unit)) : NULL;
    if (!unit)
        return -ENOMEM;
    *unit = (Unit){
        .main = TRACKED_NONE,
        .site = site,
        .service = service,
        .log.service = TAKE(name),
        .cgroup = CGROUP_NONE,
        .output = {site->journal, &unit->log},
        .notify = NOTIFY_SOCKET_NONE,
    };
    service_set_userdata(service, unit);
    return 0;
}

static void cancel_helpers(Unit *unit) {
    job_cancel(unit->site->jobs, unit, HELPER_PROBE);
    job_cancel(unit->site->jobs, unit, HELPER_STOP_COMMAND);
}

static void release_run(Unit *unit) {
    cancel_helpers(unit);
    watch_end(&unit->report);
    watch_end(&unit->main_watch);
    untrack(unit->site->processes, &unit->main);
    notify_socket_close(&unit->notify);
    output_close(&unit->output);
    oom_watch_close(&unit->oom);
    apps_forget(unit);
    zygote_link_free(TAKE(unit->zygote));
    family_end(&unit->family);
    cgroups_release(&unit->cgroup);
    evidence_drop(unit);
    unit->stage = STAGE_IDLE;
    unit->forked_by = NULL;
}

void unit_close_sockets(Unit *unit) {
    for (; unit->n_sockets > 0; unit->n_sockets--)
        bound_socket_done(&unit->sockets[unit->n_sockets - 1]);
    free(TAKE(unit->sockets));
}

void unit_free(Unit *unit) {
    release_run(unit);
    if (unit->keeper)
        unit->keeper->forget(unit);
    unit_close_sockets(unit);
    clues_done(&unit->clues);
    zygote_copy_free(unit->copy);
    tail_done(&unit->log.tail);
    free(unit->log.service);
    free(unit->status_text);
    free(unit->last_crash.reason);
    free(unit->last_app_crash.reason);
    free(unit->spawn_failure);
    service_set_userdata(unit->service, NULL);
    free(unit);
}

void unit_announce(Unit *unit) {
    unit->site->changed(unit, unit->site->userdata);
}

void unit_pinged(Unit *unit) {
    strv_free(TAKE(unit->evidence));
    policy_pinged(unit->site->policy, unit->service);
}

void unit_spawned(Unit *unit) {
    watch_end(&unit->report);
    unit->stage = STAGE_RUNNING;
    policy_spawned(unit->site->policy, unit->service);
    /* Not before, or READY=1 could overtake the news that it runs. */
    int r = notify_socket_listen(&unit->notify, unit->site->event);
    if (r < 0)
        log_error("cannot listen to %s: %s", unit_name(unit), strerror(-r));
    unit_announce(unit);
}

static bool kill_tracked(Family *family) {
    Unit *unit = family->owner;
    /* Its end may never be reported: a zygote can die between reaping it and saying so. */
    bool main_lives = unit->main.process.pid > 0 && !process_has_exited(&unit->main.process);

    return apps_kill(unit) || main_lives;
}

void unit_cleared(Unit *unit) {
    Policy *policy = unit->site->policy;
    auto_free char *failure = TAKE(unit->spawn_failure);

    release_run(unit);
    /* The policy takes whichever of the two it is waiting for. */
    policy_spawn_failed(policy, unit->service, text_or(failure, "out of memory"),
                        unit->failed_for_good);
    policy_gone(policy, unit->service);
}

static void on_cleared(Family *family) {
    unit_cleared(family->owner);
}

void unit_clear(Unit *unit, int number) {
    static const FamilyHooks hooks = {kill_tracked, on_cleared};

    cancel_helpers(unit);
    if (unit->stage == STAGE_CLEARING && unit->kind->clear)
        unit->kind->clear(unit, number);
    else if (unit->stage == STAGE_CLEARING)
        family_clear(&unit->family, number, &hooks);
}

static void leave_main(Unit *unit) {
    watch_end(&unit->report);
    watch_end(&unit->main_watch);
    job_cancel(unit->site->jobs, unit, HELPER_PROBE);
    unit->stage = STAGE_CLEARING;
}

void unit_ended(Unit *unit, ExitStatus status) {
    (void)evidence_conclude(unit);
    faults_account_for(unit, unit->output.pid, status, &unit->clues);
    untrack(unit->site->processes, &unit->main);
    status.out_of_memory |= oom_watch_claim(&unit->oom, status);
    unit->latest.status = status;
    unit->latest.has_status = true;
    policy_exited(unit->site->policy, unit->service, status);
    leave_main(unit);
}

void unit_spawn_failed(Unit *unit, const char *reason, bool for_good) {
    free(unit->spawn_failure);
    unit->spawn_failure = text_escape(reason);
    unit->failed_for_good = for_good;
    (void)process_signal(&unit->main.process, SIGKILL);
    leave_main(unit);
    unit_clear(unit, SIGKILL);
}

/* They end with it, even one that has turned its parent-death signal off. */
static void end_forked_services(const Unit *zygote) {
    VECTOR_FOREACH(Service, service, policy_services(zygote->site->policy)) {
        Unit *unit = service_userdata(service);
        if (!unit || unit->forked_by != zygote)
            continue;
        unit->forked_by = NULL;
        if (unit->stage == STAGE_SPAWNING)
            unit_spawn_failed(unit, "its zygote has ended", false);
        else
            (void)unit_kill(unit, SIGKILL);
    }
}

/* Whatever was said before the end comes first, and a zygote's death before its children's. */
static void catch_up(Unit *unit) {
    if (unit->kind->catch_up)
        unit->kind->catch_up(unit);
    zygote_link_drain(unit->zygote);
    if (unit->forked_by) {
        zygote_link_drain(unit->forked_by->zygote);
        child_reap(unit->site->processes, unit->forked_by->main.process.pid);
    }
    if (unit->stage == STAGE_SPAWNING)
        unit_spawned(unit);
    if (unit->stage == STAGE_RUNNING)
        notify_socket_drain(&unit->notify);
    output_drain(&unit->output);
}

static void main_ended(Tracked *tracked, ExitStatus status) {
    Unit *unit = (Unit *)tracked;
    Error why;

    watch_end(&unit->main_watch);
    catch_up(unit);
    /* Its start had failed, or it named another main process as its last act. */
    if (unit->stage != STAGE_RUNNING || unit->main.process.pid > 0)
        return;

    if (unit->kind->never_ran && unit->kind->never_ran(unit, status, &why))
        unit_spawn_failed(unit, why.text, true);
    else {
        if (exit_status_is_success(status) && family_has_orphans(&unit->family))
            policy_left_processes(unit->site->policy, unit->service);
        unit_ended(unit, status);
    }
    if (unit->zygote || unit_config(unit)->zygote)
        end_forked_services(unit);
}

static ExitStatus status_of_zombie(const Process *process) {
    uint64_t status;

    if (proc_stat_number(process->pid, STAT_EXIT_CODE_FIELD, &status) < 0 ||
        process_signal(process, 0) == -ESRCH)
        return (ExitStatus){.code = EXIT_UNKNOWN};
    return exit_status_from_wait((int)status);
}

/* Its parent is frozen, or is a process of the service that has no reason to tell. */
static int on_parent_silent(sd_event_source *source, usec_t time, void *userdata) {
    Unit *unit = userdata;

    if (unit->forked_by)
        zygote_link_drain(unit->forked_by->zygote);
    child_reap(unit->site->processes, unit->main.process.pid);
    if (unit->main_watch != source)
        return 0;
    /* Only its zygote knows whether it got to run, and why not. The start-timeout ends the wait. */
    if (source && unit->forked_by && unit->stage == STAGE_SPAWNING && unit->state == STATE_STARTING)
        return watch_move(source, usec_now() + PARENT_GRACE);
    tracked_end(unit->site->processes, &unit->main, status_of_zombie(&unit->main.process));
    return 0;
}

static int on_main_exit(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Unit *unit = userdata;

    watch_end(&unit->main_watch);
    if (watch_time(unit->site->event, usec_now() + PARENT_GRACE, on_parent_silent, unit,
                   &unit->main_watch) < 0)
        return on_parent_silent(NULL, 0, unit);
    return 0;
}

void unit_adopt_main(Unit *unit, Process process) {
    watch_end(&unit->main_watch);
    untrack(unit->site->processes, &unit->main);
    track(&unit->family, &unit->main, process, main_ended);
    predecessor_record(unit->site->processes, &process, unit_config(unit)->stop_signal,
                       unit_config(unit)->stop_timeout);
    if (unit->family.session == 0)
        unit->family.session = process.pid;
    output_set_writer(&unit->output, process.pid);
    unit->latest.pid = process.pid;
    if (unit->stage == STAGE_RUNNING)
        unit_announce(unit);
    if (is_own_child(process.pid))
        return;

    /* A copy, because the pidfd may be closed while the watch on it is still there. */
    int copy = fcntl(process.fd, F_DUPFD_CLOEXEC, 3);
    if (copy < 0 || watch_input(unit->site->event, copy, on_main_exit, unit, &unit->main_watch) < 0)
        log_warning("cannot watch the main process of %s; relying on its parent", unit_name(unit));
}

void unit_show_main(Unit *unit, pid_t pid) {
    if (pid == unit->main.process.pid)
        return;
    unit->main.process = (Process){pid, -1};
    output_set_writer(&unit->output, pid);
    if (pid > 0)
        unit->latest.pid = pid;
    unit_announce(unit);
}

int unit_kill(Unit *unit, int number) {
    if (unit_is_running(unit) && unit->kind->kill)
        return unit->kind->kill(unit, number);
    return process_signal(&unit->main.process, number);
}

void unit_signal_main(Unit *unit, int number) {
    if (number == SIGKILL)
        (void)unit_kill(unit, number);
    else
        tree_ask_to_stop(unit->site->processes->proc, &unit->main.process, number);
}

static void abort_if_traced(void *userdata) {
    Unit *unit = userdata;

    if (evidence_conclude(unit) && unit_is_running(unit))
        unit->kind->signal(unit, SIGABRT);
}

void unit_signal(Unit *unit, int number) {
    cancel_helpers(unit);
    abort_if_traced(unit);
    if (number == SIGABRT && evidence_report(unit, abort_if_traced))
        return;
    if (unit_is_running(unit))
        unit->kind->signal(unit, number);
}

void unit_let_go(Unit *unit) {
    cancel_helpers(unit);
    if (unit->stage != STAGE_IDLE && unit->kind->let_go)
        unit->kind->let_go(unit);
    else
        unit_signal(unit, SIGKILL);
}

void unit_begin_run(Unit *unit) {
    unit->latest = (LatestRun){usec_now(), unit->site->journal->last_line};
    clues_done(&unit->clues);
}

void unit_start(Unit *unit, const UnitKind *kind) {
    const ServiceConfig *zygote = unit_config(unit)->forked_by;
    Error error;

    unit->kind = kind;
    unit->stage = STAGE_SPAWNING;
    family_begin(&unit->family, unit->site->processes, unit);
    unit->emulated = unit->failed_for_good = false;
    unit->output.pid = 0;
    unit->notified = (Notified){0};
    unit->log.abi = unit_abi_bits(unit);
    free(TAKE(unit->status_text));
    if (zygote)
        unit->forked_by = service_userdata(policy_find_service(unit->site->policy, zygote->name));
    if (kind->start(unit, &error) < 0)
        unit_spawn_failed(unit, error.text, false);
}
