/* A service whose command the supervisor executes. */
#include "common/launch/program.h"
#include "supervisor/host/kinds/helpers.h"
#include "supervisor/host/kinds/kinds.h"
#include "supervisor/host/kinds/own-child.h"
#include "supervisor/host/kinds/plan.h"

static const char *execute(const Unit *unit, char **argv, int report_fd, Error *error) {
    (void)program_execute(argv, error);
    return REPORT_FAILED;
}

static int start(Unit *unit, Error *error) {
    AUTO_DONE(plan_done) Plan plan = PLAN_EMPTY;

    int r = plan_program(&plan, unit, error);
    return r < 0 ? r : own_child_start(unit, &plan.launch, execute, error);
}

const UnitKind executed_kind = {
    .start = start,
    .signal = unit_signal_main,
    .probe = helper_probe,
    .stop_command = helper_stop_command,
    .catch_up = own_child_read_report,
};
