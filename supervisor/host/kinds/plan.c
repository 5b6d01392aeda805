#include "supervisor/host/kinds/plan.h"

#include "common/fs.h"
#include "common/launch/capabilities.h"
#include "common/launch/profile-names.h"
#include "common/launch/variables.h"
#include "common/text.h"
#include "supervisor/host/base/environment.h"
#include "supervisor/host/base/identity.h"
#include "supervisor/host/unit/memory.h"
#include "supervisor/host/unit/notifications.h"

void plan_done(Plan *plan) {
    strv_free(plan->launch.argv);
    strv_builder_done(&plan->environment);
    strv_builder_done(&plan->pid_variables);
    free(plan->groups);
    close_fd(&plan->output_fd);
}

size_t plan_pass_fd(Plan *plan, int fd) {
    plan->launch.fds[plan->launch.n_fds] = fd;
    return plan->launch.n_fds++;
}

static void apply_limit(const Unit *unit, const char *key, const char *controller, uint64_t limit) {
    if (limit == LIMIT_INFINITY)
        return;
    int r = cgroups_limit(unit->site->cgroups, &unit->cgroup, controller, limit);
    if (r < 0 && service_status(unit->service).starts == 1)
        log_warning(
            "%s of %s is not enforced: it needs a delegated cgroup with the %s controller (%s)",
            key, unit_name(unit), controller, strerror(-r));
}

int plan_begin(Plan *plan, Unit *unit, Error *error) {
    int r = cgroups_make(unit->site->cgroups, unit_name(unit), &unit->cgroup, error);
    if (r < 0)
        return r;
    unit->family.cgroup = unit->cgroup.fd >= 0 ? &unit->cgroup : NULL;
    apply_limit(unit, "memory-max", "memory", unit_config(unit)->memory_max);
    apply_limit(unit, "tasks-max", "pids", unit_config(unit)->tasks_max);
    memory_watch(unit);

    plan->launch = (Launch){
        .mark = unit->family.mark, .cgroup_fd = unit->cgroup.fd, .profile = PROFILE_UNCHANGED};
    unit->uid = geteuid();
    environment_inherit(&plan->environment, unit->site->runtime->path);
    strv_assignf(&plan->environment, SERVICE_VARIABLE "=%s", unit_name(unit));
    return 0;
}

/* A container, or a user's session, may have fewer than the configuration hands out. */
static void warn_of_missing_capabilities(const Unit *unit, uint64_t wanted) {
    Capabilities held;

    if (wanted == 0 || capabilities_get(&held) < 0)
        return;
    uint64_t missing = wanted & ~capabilities_within_bounds(wanted & held.permitted);
    if (missing != 0)
        log_warning("%s starts without %s, which the supervisor does not have", unit_name(unit),
                    capabilities_format(missing).text);
}

static int plan_profile(Plan *plan, Unit *unit, Error *error) {
    const ServiceConfig *config = unit_config(unit);
    Profile *profile = &plan->launch.profile;

    profile->attributes = config->attributes;
    warn_of_missing_capabilities(unit, config->attributes.capabilities);
    profile->seccomp = config->seccomp;
    profile->selinux_label = config->selinux_label;
    /* The supervisor has raised its own, and programs that use select() cannot live with that. */
    if (!profile->attributes.limits[RLIMIT_NOFILE].set && !config->forked_by)
        profile->attributes.limits[RLIMIT_NOFILE] = unit->site->processes->inherited_nofile;
    plan->launch.directory = config->directory;
    plan->launch.pid_files = config->writepid;

    int r = identity_of_service(config, profile, &plan->groups, error);
    if (r < 0)
        return r;
    if (profile->uid != ID_UNCHANGED)
        unit->uid = profile->uid;
    environment_describe_user(&plan->environment, unit->uid);
    return 0;
}

int plan_stdio(Plan *plan, Unit *unit, Error *error) {
    plan->output_fd = output_open(&unit->output, error);
    if (plan->output_fd < 0)
        return plan->output_fd;
    /* So that the service can open /dev/stderr. */
    if (unit->uid != geteuid())
        (void)!fchown(plan->output_fd, unit->uid, ID_UNCHANGED);
    plan_pass_fd(plan, -1);
    plan_pass_fd(plan, plan->output_fd);
    plan_pass_fd(plan, plan->output_fd);
    return 0;
}

static bool sockets_are_current(const Unit *unit, const ServiceConfig *config) {
    for (size_t i = 0; i < unit->n_sockets; i++)
        if (!bound_socket_has_its_name(&unit->sockets[i]))
            return false;
    return unit->n_sockets == config->n_sockets && unit->sockets_digest == config->sockets_digest;
}

/* They stay open from one run to the next, so that clients wait rather than fail. */
static int open_sockets(Unit *unit, Error *error) {
    const ServiceConfig *config = unit_config(unit);

    if (sockets_are_current(unit, config))
        return 0;
    unit_close_sockets(unit);
    unit->sockets_digest = config->sockets_digest;
    unit->sockets = calloc(config->n_sockets + 1, sizeof(BoundSocket));
    if (!unit->sockets)
        return error_oom(error);

    for (; unit->n_sockets < config->n_sockets; unit->n_sockets++) {
        int r =
            bound_socket_open(unit->site->runtime->socket_dir, &config->sockets[unit->n_sockets],
                              &unit->sockets[unit->n_sockets], error);
        if (r < 0)
            return r;
    }
    return 0;
}

static void pass_socket(Plan *plan, const char *name, int fd) {
    /* The last run may have changed this. */
    (void)fd_set_nonblocking(fd, false);
    strv_assignf(&plan->environment, "%s=%zu", variable_for_socket(name).text,
                 plan_pass_fd(plan, fd));
}

static int plan_sockets(Plan *plan, Unit *unit, Error *error) {
    const ServiceConfig *config = unit_config(unit);
    AUTO_DONE(strv_builder_done) StrvBuilder names = {0};

    int r = open_sockets(unit, error);
    if (r < 0 || config->n_sockets == 0)
        return r;
    for (size_t i = 0; i < config->n_sockets; i++) {
        pass_socket(plan, config->sockets[i].name, unit->sockets[i].fd);
        strv_add(&names, config->sockets[i].name);
    }
    auto_free char *joined = strv_join(names.items, ":");
    if (!joined || names.failed)
        return error_oom(error);
    strv_assignf(&plan->environment, "LISTEN_FDS=%zu", config->n_sockets);
    strv_assignf(&plan->environment, "LISTEN_FDNAMES=%s", joined);
    strv_add(&plan->pid_variables, "LISTEN_PID");
    return 0;
}

int plan_notify(Plan *plan, Unit *unit, Error *error) {
    usec_t watchdog = unit_config(unit)->watchdog;

    int r = notifications_open(unit, error);
    if (r < 0)
        return r;
    strv_assignf(&plan->environment, "NOTIFY_SOCKET=%s", unit->notify.bound.path);
    if (watchdog != USEC_INFINITY) {
        strv_assignf(&plan->environment, "WATCHDOG_USEC=%ju", (uintmax_t)watchdog);
        strv_add(&plan->pid_variables, "WATCHDOG_PID");
    }
    return 0;
}

int plan_service(Plan *plan, Unit *unit, Error *error) {
    int r = plan_begin(plan, unit, error);
    if (r >= 0)
        r = plan_profile(plan, unit, error);
    if (r >= 0)
        r = environment_assign_expanded(&plan->environment, policy_properties(unit->site->policy),
                                        unit_config(unit)->environment, error);
    if (r >= 0)
        r = plan_stdio(plan, unit, error);
    return r < 0 ? r : plan_sockets(plan, unit, error);
}

int plan_program(Plan *plan, Unit *unit, Error *error) {
    const ServiceConfig *config = unit_config(unit);

    int r = plan_service(plan, unit, error);
    if (r >= 0 && (config->ready == READY_NOTIFY || config->watchdog != USEC_INFINITY))
        r = plan_notify(plan, unit, error);
    if (r < 0)
        return r;
    r = properties_expand_strv(policy_properties(unit->site->policy), config->command,
                               &plan->launch.argv, error);
    return r < 0 ? error_wrap(error, r, "command") : plan_finish(plan, error);
}

int plan_finish(Plan *plan, Error *error) {
    if (plan->environment.failed || plan->pid_variables.failed)
        return error_oom(error);
    plan->launch.environment = plan->environment.items;
    plan->launch.pid_variables = plan->pid_variables.items;
    return 0;
}
