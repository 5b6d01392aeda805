#include "supervisor/host/kinds/own-child.h"

#include "common/text.h"
#include "supervisor/host/base/watch.h"
#include "supervisor/host/process/child.h"

static _Noreturn void become_service(const Unit *unit, Launch *launch, Execute *execute,
                                     Child *child) {
    const char *failure = REPORT_FAILED;
    Error error;

    if (child->in_cgroup)
        launch->cgroup_fd = -1;
    if (launch_enter(launch, PROFILE_FOR_EXEC, &child->report_fd, &error) >= 0)
        failure = execute(unit, launch->argv, child->report_fd, &error);
    child_fail(child->report_fd, failure, &error);
}

void own_child_read_report(Unit *unit) {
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
    Unit *unit = userdata;

    own_child_read_report(unit);
    return unit->report ? sd_event_source_set_enabled(source, SD_EVENT_ONESHOT) : 0;
}

int own_child_start(Unit *unit, Launch *launch, Execute *execute, Error *error) {
    Child child;

    int r = child_fork(unit->site->processes, &unit->cgroup, launch, &child, error);
    if (r < 0)
        return r;
    if (child.process.pid == 0)
        become_service(unit, launch, execute, &child);

    unit_adopt_main(unit, child.process);
    r = watch_input(unit->site->event, child.report_fd, on_report, unit, &unit->report);
    /* A boot has hundreds ready at once, and every turn of the loop would poll them all again. */
    if (r >= 0)
        r = sd_event_source_set_enabled(unit->report, SD_EVENT_ONESHOT);
    return r < 0 ? error_errno(error, r, "cannot watch the child") : 0;
}
