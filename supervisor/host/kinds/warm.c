#include "supervisor/host/kinds/warm.h"

#include "common/control/control.h"
#include "common/text.h"

/* What a reload does not see: properties in the environment, accounts, and sockets made anew. */
static uint64_t digest_of(const Unit *unit, const Plan *plan) {
    const Profile *profile = &plan->launch.profile;
    uint64_t digest = TEXT_HASH_START;

    STRV_FOREACH(assignment, plan->environment.items)
        digest = text_hash(digest, assignment);
    for (size_t i = 0; i < unit->n_sockets; i++)
        digest = digest * 31 + unit->sockets[i].serial;
    for (size_t i = 0; i < profile->n_groups; i++)
        digest = digest * 31 + profile->groups[i];
    return (digest * 31 + profile->uid) * 31 + profile->gid;
}

static bool awaits(const Unit *unit, Mark spawn) {
    return unit->stage == STAGE_SPAWNING && service_status(unit->service).warm &&
           unit->family.mark == spawn;
}

static void adopt_copy(Unit *unit, Message *report) {
    ZygoteCopy *copy = unit->copy;
    Process process;
    Error error;

    if (copy->tracked.process.pid > 0 || !unit_is_running(unit) ||
        zygote_link_take_process(copy->link, report, unit->family.mark, &process) < 0)
        return;
    copy->emulated = unit->emulated;
    policy_copy_made(unit->site->policy, unit->service);
    if (zygote_copy_adopt(copy, process, unit->site->cgroups, &error) >= 0)
        return;
    log_warning("the copy of %s is of no use: %s", unit_name(unit), error.text);
    (void)process_signal(&process, SIGKILL);
}

static void adopt_zygote(Unit *unit, Mark spawn, Message *report) {
    Process process;
    Error error;

    /* If it is no longer wanted, its control socket is closed, and it ends. */
    if (!awaits(unit, spawn) || unit->main.process.pid > 0)
        return;
    int r = zygote_link_take_process(unit->copy->link, report, spawn, &process);
    if (r < 0)
        error_format(&error, r, "cannot take it over from its copy");
    else {
        unit_adopt_main(unit, process);
        r = cgroups_move(&unit->cgroup, process.pid, &error);
    }
    if (r < 0)
        unit_spawn_failed(unit, error.text, false);
    else
        (void)zygote_link_send(unit->zygote, message_new(CONTROL_RESUME));
}

static void on_forked(void *unit, Mark spawn, Message *report) {
    if (spawn == MARK_NONE)
        adopt_copy(unit, report);
    else
        adopt_zygote(unit, spawn, report);
}

static void on_spawned(void *unit, Mark spawn, const char *failure) {
    if (failure && awaits(unit, spawn))
        unit_spawn_failed(unit, failure, false);
}

static void on_closed(void *userdata) {
    Unit *unit = userdata;

    if (awaits(unit, unit->family.mark) && unit->main.process.pid == 0)
        unit_spawn_failed(unit, "its copy has died", false);
    else if (unit->stage != STAGE_CLEARING || !unit->spawn_failure)
        policy_copy_lost(unit->site->policy, unit->service);
}

int warm_expect_copy(Unit *unit, const Plan *plan, Error *error) {
    static const ZygoteListener listener = {
        .forked = on_forked, .spawned = on_spawned, .closed = on_closed};

    zygote_copy_free(TAKE(unit->copy));
    int fd = zygote_copy_new(unit->site->processes, unit, unit->uid, &listener, &unit->copy, error);
    if (fd >= 0)
        unit->copy->digest = digest_of(unit, plan);
    return fd;
}

int warm_start(Unit *unit, const Plan *plan, int control_fd, Error *error) {
    const ZygoteCopy *copy = unit->copy;

    if (!copy)
        return error_set(error, ESRCH, "its copy has died");
    if (copy->digest != digest_of(unit, plan))
        return error_set(error, ESTALE, "its environment, account or sockets have changed");

    Message order = message_new(CONTROL_SPAWN);
    message_add(&order, "id", "%ju", (uintmax_t)unit->family.mark);
    message_add_strv(&order, "pid-file", plan->launch.pid_files);
    message_add_fd(&order, "output", plan->output_fd);
    message_add_fd(&order, "control", control_fd);
    unit->emulated = copy->emulated;
    output_set_writer(&unit->output, 0);
    return zygote_link_send(copy->link, order) < 0 ? error_set(error, ESRCH, "its copy has died")
                                                   : 0;
}

void warm_drop_copy(Unit *unit) {
    if (!unit->copy)
        return;
    /* It may have reported its zygote's end. */
    zygote_link_drain(unit->copy->link);
    zygote_copy_free(TAKE(unit->copy));
    (void)zygote_link_send(unit->zygote, message_new(CONTROL_NO_COPY));
}
