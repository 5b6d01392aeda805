/* A service that a zygote forks. The zygote's answers arrive in zygote.c. */
#include "supervisor/host/kinds/helpers.h"
#include "supervisor/host/kinds/kinds.h"
#include "supervisor/host/kinds/plan.h"

static int start(Unit *unit, Error *error) {
    AUTO_DONE(plan_done) Plan plan = PLAN_EMPTY;

    int r = plan_program(&plan, unit, error);
    if (r < 0)
        return r;
    output_set_writer(&unit->output, 0);
    r = zygote_link_spawn(unit->forked_by->zygote, unit_name(unit), &plan.launch);
    return r < 0 ? error_errno(error, r, "cannot ask %s to fork it", unit_name(unit->forked_by))
                 : 0;
}

static void send_signal(Unit *unit, int number) {
    if (unit->stage == STAGE_SPAWNING && unit->main.process.pid == 0)
        unit_spawn_failed(unit, "its zygote did not answer", false);
    else
        unit_signal_main(unit, number);
}

const UnitKind forked_kind = {
    .start = start,
    .signal = send_signal,
    .probe = helper_probe,
    .stop_command = helper_stop_command,
};
