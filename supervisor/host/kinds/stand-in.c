/* A dummy in place of the service's program, with none of its user, sockets or zygote. */
#include <fcntl.h>

#include "common/launch/program.h"
#include "common/launch/variables.h"
#include "supervisor/host/kinds/kinds.h"
#include "supervisor/host/kinds/own-child.h"
#include "supervisor/host/kinds/plan.h"
#include "supervisor/host/process/tree.h"

static const char *execute(const Unit *unit, char **argv, int report_fd, Error *error) {
    /* It closes this once it has taken on its role, so that no order comes too early. */
    (void)fcntl(report_fd, F_SETFD, 0);
    (void)program_execute(argv, error);
    return REPORT_FAILED;
}

static int start(Unit *unit, Error *error) {
    AUTO_DONE(plan_done) Plan plan = PLAN_EMPTY;
    StrvBuilder argv = {0};

    int r = plan_begin(&plan, unit, error);
    if (r < 0)
        return r;
    if (service_status(unit->service).warm)
        strv_add(&plan.environment, WARM_STAND_IN_VARIABLE "=1");
    strv_add(&argv, unit->site->stand_in);
    strv_add(&argv, "stand-in");
    strv_add(&argv, unit_name(unit));
    if (strv_finish(&argv, &plan.launch.argv) < 0)
        return error_oom(error);

    r = plan_stdio(&plan, unit, error);
    if (r >= 0)
        r = plan_notify(&plan, unit, error);
    if (r >= 0)
        r = plan_finish(&plan, error);
    return r < 0 ? r : own_child_start(unit, &plan.launch, execute, error);
}

/* Like a real probe, it fails until the program is ready, and a frozen one gives no answer. */
static void probe(Unit *unit) {
    TreeNode node;

    if (tree_read_node(unit->main.process.pid, &node) >= 0 && !node.is_stopped)
        policy_probed(unit->site->policy, unit->service,
                      unit->notified.is_ready ? NULL : "it is not ready");
}

static void stop_command(Unit *unit) {
    policy_stop_command_done(unit->site->policy, unit->service, NULL);
}

static void said_ready(Unit *unit) {
    const ZygoteConfig *zygote = unit_config(unit)->zygote;

    if (zygote && zygote->warm_restart)
        policy_copy_made(unit->site->policy, unit->service);
}

const UnitKind stand_in_kind = {
    .start = start,
    .signal = unit_signal_main,
    .probe = probe,
    .stop_command = stop_command,
    .said_ready = said_ready,
    .catch_up = own_child_read_report,
};
