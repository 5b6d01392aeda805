/* A zygote: how it is executed, and what follows from what it says over its link. */
#include "common/control/control.h"
#include "common/control/trace.h"
#include "supervisor/host/kinds/helpers.h"
#include "supervisor/host/kinds/kinds.h"
#include "supervisor/host/kinds/own-child.h"
#include "supervisor/host/kinds/plan.h"
#include "supervisor/host/kinds/warm.h"
#include "supervisor/host/unit/app.h"
#include "supervisor/host/unit/faults.h"
#include "supervisor/host/zygote/program.h"

static bool starts_warm(const Unit *zygote) {
    return zygote->stage == STAGE_SPAWNING && service_status(zygote->service).warm;
}

static void catch_up(Unit *zygote) {
    own_child_read_report(zygote);
    if (zygote->copy)
        zygote_link_drain(zygote->copy->link);
}

static void on_hello(void *zygote) {
    own_child_read_report(zygote);
}

/* A warm start that does not get this far is the copy's fault, and is made again, cold. */
static void on_ready(void *userdata) {
    Unit *zygote = userdata;

    catch_up(zygote);
    if (starts_warm(zygote))
        unit_spawned(zygote);
    policy_ready(zygote->site->policy, zygote->service);
}

static void on_pong(void *zygote) {
    unit_pinged(zygote);
}

static void on_app(void *zygote, Message *report) {
    app_add(zygote, report);
}

/* The service that waits for this spawn, or NULL. */
static Unit *find_requester(const Unit *zygote, Mark spawn) {
    Unit *unit = unit_by_mark(zygote->site, spawn);
    return unit && unit->stage == STAGE_SPAWNING && unit->forked_by == zygote ? unit : NULL;
}

static void on_forked(void *userdata, Mark spawn, Message *report) {
    Unit *zygote = userdata;
    Unit *unit = find_requester(zygote, spawn);
    Process process;
    Error why;

    int r = zygote_link_take_process(zygote->zygote, report, unit ? spawn : MARK_NONE, &process);
    if (r >= 0 && unit)
        unit_adopt_main(unit, process);
    else if (r >= 0) {
        /* The spawn was called off. */
        (void)process_signal(&process, SIGKILL);
        process_done(&process);
    } else if (unit) {
        error_format(&why, r, "cannot take it over from its zygote");
        unit_spawn_failed(unit, why.text, false);
    }
}

static void on_spawned(void *zygote, Mark spawn, const char *failure) {
    Unit *unit = find_requester(zygote, spawn);

    if (unit && failure)
        unit_spawn_failed(unit, failure, false);
    else if (unit)
        unit_spawned(unit);
}

/* Returns the zygote's end. */
static int open_link(Unit *unit, Error *error) {
    static const ZygoteListener listener = {on_hello, on_ready,  on_pong,
                                            on_app,   on_forked, on_spawned};

    int fd = zygote_link_new(&unit->family, unit->uid, &listener, &unit->zygote, error);
    if (fd < 0)
        return fd;
    VECTOR_FOREACH(Property, property, &policy_properties(unit->site->policy)->list)
        if (zygote_link_wants_property(property->name))
            zygote_link_send_property(unit->zygote, property->name, property->value);
    return fd;
}

/* These pass, so they are no reason to give a zygote up. */
static bool is_shortage(int code) {
    return code == -ENOMEM || code == -EAGAIN || code == -EMFILE || code == -ENFILE ||
           code == -ETXTBSY;
}

static const char *execute(const Unit *unit, char **argv, int report_fd, Error *error) {
    const ZygoteConfig *zygote = unit_config(unit)->zygote;

    int r = zygote_execute(zygote, argv, error);
    if (r == -ENOTSUP && unit->site->emulate) {
        Message report = message_new(REPORT_EMULATED);
        (void)message_send(report_fd, &report);
        r = zygote_execute_emulated(zygote, argv, error);
    }
    return is_shortage(r) ? REPORT_FAILED : REPORT_UNAVAILABLE;
}

static int start(Unit *unit, Error *error) {
    AUTO_DONE(plan_done) Plan plan = PLAN_EMPTY;

    int r = plan_service(&plan, unit, error);
    if (r < 0)
        return r;
    auto_close int control_fd = open_link(unit, error);
    if (control_fd < 0)
        return control_fd;
    if (starts_warm(unit))
        return warm_start(unit, &plan, control_fd, error);

    auto_close int copy_fd = -1;
    if (unit_config(unit)->zygote->warm_restart) {
        copy_fd = warm_expect_copy(unit, &plan, error);
        if (copy_fd < 0)
            return copy_fd;
        strv_assignf(&plan.environment, CONTROL_COPY_FD_VARIABLE "=%zu",
                     plan_pass_fd(&plan, copy_fd));
    }
    strv_assignf(&plan.environment, CONTROL_FD_VARIABLE "=%zu", plan_pass_fd(&plan, control_fd));
    if (unit->site->faults->listener)
        strv_assignf(&plan.environment, TRACE_SOCKET_VARIABLE "=%s", unit->site->faults->address);
    if (unit->cgroup.path)
        strv_assignf(&plan.environment, CONTROL_CGROUP_VARIABLE "=%s", unit->cgroup.path);

    r = zygote_command_line(unit_config(unit)->zygote, &plan.launch.argv, error);
    if (r >= 0)
        r = plan_finish(&plan, error);
    return r < 0 ? r : own_child_start(unit, &plan.launch, execute, error);
}

static void send_signal(Unit *unit, int number) {
    if (starts_warm(unit))
        unit_spawn_failed(unit, "its copy did not answer", false);
    else
        unit_signal_main(unit, number);
}

static void hear_the_rest(Unit *unit) {
    catch_up(unit);
    zygote_link_drain(unit->zygote);
    if (starts_warm(unit))
        unit_spawn_failed(unit, "the zygote from its copy ended before it was ready", false);
}

static bool never_ran(const Unit *unit, ExitStatus status, Error *why) {
    if (unit->zygote->said_hello || status.signal != 0)
        return false;
    if (status.code != EXIT_NOT_FOUND && status.code != EXIT_CANNOT_EXECUTE &&
        !(unit->emulated && status.code != 0))
        return false;

    TailLine line = {.text = "it gave no reason"};
    size_t cursor = tail_seek(&unit->log.tail, 1);
    if (unit->log.tail.newest > unit->latest.lines_after)
        tail_next(&unit->log.tail, &cursor, &line);
    error_format(why, 0, "it cannot be loaded (%s); 'zygotectl doctor' lists what is missing",
                 line.text);
    return true;
}

const UnitKind zygote_kind = {
    .start = start,
    .signal = send_signal,
    .probe = helper_probe,
    .stop_command = helper_stop_command,
    .catch_up = hear_the_rest,
    .never_ran = never_ran,
};
