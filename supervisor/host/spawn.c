/* Starts a service: asks its zygote, or forks a child that reports how far it got. */
#include <fcntl.h>

#include "common/launch/program.h"
#include "common/text.h"
#include "supervisor/host/internal.h"
#include "supervisor/host/plan.h"

/* From the child. A socket that closes with neither failure said means that exec succeeded. */
#define REPORT_FAILED "failed"
#define REPORT_UNAVAILABLE "unavailable"
#define REPORT_EMULATED "emulated"

/* These pass, so they are no reason to give a zygote up. */
static bool is_shortage(int code) {
    return code == -ENOMEM || code == -EAGAIN || code == -EMFILE || code == -ENFILE ||
           code == -ETXTBSY;
}

static _Noreturn void become_zygote(const Unit *unit, char **argv, int report_fd) {
    const ZygoteConfig *zygote = unit_config(unit)->zygote;
    Error error;

    int r = zygote_execute(zygote, argv, &error);
    if (r == -ENOTSUP && unit->host->options->emulate) {
        Message report = message_new(REPORT_EMULATED);
        (void)message_send(report_fd, &report);
        r = zygote_execute_emulated(zygote, argv, &error);
    }
    child_fail(report_fd, is_shortage(r) ? REPORT_FAILED : REPORT_UNAVAILABLE, &error);
}

static _Noreturn void become_service(const Unit *unit, Launch *launch, Child *child) {
    Error error;

    if (child->in_cgroup)
        launch->cgroup_fd = -1;
    if (launch_enter(launch, PROFILE_FOR_EXEC, &child->report_fd, &error) >= 0) {
        if (unit->zygote)
            become_zygote(unit, launch->argv, child->report_fd);
        /* A stand-in closes it once it has taken on its role, so that no order comes too early. */
        if (unit->host->options->stand_in)
            (void)fcntl(child->report_fd, F_SETFD, 0);
        (void)program_execute(launch->argv, &error);
    }
    child_fail(child->report_fd, REPORT_FAILED, &error);
}

void unit_read_report(Unit *unit) {
    while (unit->report) {
        AUTO_DONE(message_done) Message report = {0};
        int r = message_receive(sd_event_source_get_io_fd(unit->report), &report);
        if (r == 0)
            return;

        if (r < 0)
            unit_spawned(unit);
        else if (text_equal(message_verb(&report), REPORT_EMULATED))
            unit->emulated = true;
        else {
            unit->emulated = false;
            unit_spawn_failed(unit, text_or(message_get(&report, "error"), "unknown"),
                              text_equal(message_verb(&report), REPORT_UNAVAILABLE));
        }
    }
}

static int on_report(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    unit_read_report(userdata);
    return 0;
}

static int fork_service(Unit *unit, Launch *launch, Error *error) {
    Child child;

    int r = child_fork(unit->cgroup_fd, &child, error);
    if (r < 0)
        return r;
    if (child.process.pid == 0)
        become_service(unit, launch, &child);

    unit_adopt_main(unit, child.process);
    r = watch_input(unit->host->event, child.report_fd, on_report, unit, &unit->report);
    return r < 0 ? error_errno(error, r, "cannot watch the child") : 0;
}

static int start(Unit *unit, Error *error) {
    AUTO_DONE(plan_done) Plan plan = PLAN_EMPTY;
    const ServiceConfig *zygote = unit_config(unit)->forked_by;

    int r = plan_make(&plan, unit, error);
    if (r < 0)
        return r;
    if (zygote)
        unit->forked_by = service_userdata(policy_find_service(unit->host->policy, zygote->name));
    if (!zygote || unit->host->options->stand_in)
        return fork_service(unit, &plan.launch, error);
    output_set_writer(&unit->output, 0);
    return zygote_link_spawn(unit->forked_by, unit, &plan.launch, error);
}

void unit_spawn(Unit *unit) {
    Error error;

    unit->stage = STAGE_SPAWNING;
    unit->mark = host_new_mark(unit->host);
    unit->emulated = unit->failed_for_good = false;
    unit->output.pid = 0;
    free(TAKE(unit->status_text));
    if (start(unit, &error) < 0)
        unit_spawn_failed(unit, error.text, false);
}
