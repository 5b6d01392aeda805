#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>

#include "common/exit-status.h"
#include "common/fs.h"
#include "common/log.h"
#include "common/process.h"
#include "zygote/child/app-cgroup.h"
#include "zygote/child/internal.h"
#include "zygote/child/title.h"
#include "zygote/child/warm-up.h"
#include "zygote/crash/handler.h"

#define BURST_PATIENCE_MSEC 50

/* In application mode there may be no link, and then the user is told. */
static _Noreturn void fail(int link_fd, ReportKind kind, int code, const Error *error) {
    if (report_send(link_fd, kind, -code, error) < 0)
        log_error("%s", error->text);
    if (kind == REPORT_FAILED)
        _exit(EXIT_FAILURE);
    _exit(code == -ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_EXECUTE);
}

/* Returns the link's new number: a low one, which no preloaded code can have a claim to. */
static int leave_zygote(const Heritage *heritage, int link_fd) {
    const int lowest = STDERR_FILENO + 1;

    if ((link_fd != lowest && dup3(link_fd, lowest, O_CLOEXEC) < 0) ||
        fd_close_others(&lowest, 1) < 0 ||
        setrlimit(RLIMIT_NOFILE, &heritage->limits[RLIMIT_NOFILE]) < 0)
        _exit(EXIT_FAILURE);
    return lowest;
}

static int role_of_service(const Order *order, Role *role, Error *error) {
    Message message = {.data = order->data, .size = order->size, .n_fds = order->n_fds};
    Launch *launch;

    memcpy(message.fds, order->fds, order->n_fds * sizeof(int));
    int r = launch_from_message(&message, &launch, error);
    if (r < 0)
        return r;
    *role = (Role){
        .launch = *launch,
        .name = message_get(&message, "name"),
        .is_supervised = true,
    };
    return 0;
}

int role_of_order(const Heritage *heritage, const Order *order, Role *role, Error *error) {
    return order->kind == ORDER_APP       ? role_of_app(heritage, order, role, error)
           : order->kind == ORDER_SERVICE ? role_of_service(order, role, error)
                                          : role_of_system_server(heritage, role, error);
}

static int find_role(const Heritage *heritage, const Order *order, Role *role, Error *error) {
    int r = role_of_order(heritage, order, role, error);
    if (r < 0)
        return r;
    role->launch.signals_are_reset = true;
    if (!role->wrapper && role->name)
        role->wrapper = wrapper_find(&heritage->settings, role->name);
    return role_choose_label(heritage, order, role, error);
}

/* A change of ids cancels this, so it comes last. The supervisor ends its services itself. */
static int end_with_zygote(const Heritage *heritage, Error *error) {
    if (prctl(PR_SET_PDEATHSIG, (long)SIGKILL, 0L, 0L, 0L) < 0)
        return error_errno(error, errno, "cannot tie the process to its zygote");
    return getppid() == heritage->zygote_pid ? 0 : error_set(error, EPIPE, "the zygote has gone");
}

/* The kernel leaves out CPUs that the zygote's cpuset lacks, and fails if that is all of them. */
static bool follow_affinity(const Order *order) {
    return CPU_COUNT(&order->cpus) == 0 ||
           sched_setaffinity(0, sizeof(order->cpus), &order->cpus) == 0;
}

static int specialise(const Heritage *heritage, const Role *role, int *link_fd, Error *error) {
    const Request *request = role->request;
    int r = 0;

    crash_handler_heed_profile(role->launch.profile.seccomp);
    if (request && request->storage_mode)
        r = storage_enter(&heritage->settings, request->storage_mode, role->launch.profile.uid,
                          error);
    if (r >= 0)
        r = role_keep_directory(role, error);
    if (r >= 0 && !role->is_spare)
        r = role_take_terminal(heritage, role, error);
    if (r >= 0)
        r = launch_enter(&role->launch, PROFILE_IN_PLACE, link_fd, error);
    if (r >= 0 && request)
        r = role_place_descriptors(role, link_fd, error);
    return r < 0 || role->is_supervised ? r : end_with_zygote(heritage, error);
}

/* Whether the zygote's survey of the preloaded files is still true for this app. It is not for one
 * with storage mounts, which may put other files at the same paths. */
static bool survey_holds(const Heritage *heritage, const Order *order, const Role *role) {
    bool has_mounts = role->request && role->request->storage_mode && heritage->settings.n_mounts;
    return order->survey != 0 && order->survey == heritage->survey && !has_mounts;
}

static void report_way(const Order *order, const Role *role, const Target *target, int link_fd) {
    Error text;

    if (order->spare_news == NEWS_NO_POOL || !target_suits_spare(target)) {
        role_report_way(role, target_way(target), link_fd);
        return;
    }
    TargetWay way = way_of_spare(order, role, &text);
    role_report_way(role, &way, link_fd);
    (void)report_send(link_fd, REPORT_WANTS_SPARE, 0, NULL);
}

/* The zygote learns that exec has worked when the link closes. That cannot be used in application
 * mode, which has no order: a wrapper holds the link too, so the start is reported before exec. */
static _Noreturn void start_target(const Heritage *heritage, const Order *order, const Role *role,
                                   Target *target, int link_fd) {
    Error error;

    if (order)
        report_way(order, role, target, link_fd);
    if (order && target_is_executed(target)) {
        (void)report_send(link_fd, REPORT_EXECUTING, 0, NULL);
    } else {
        (void)report_send(link_fd, REPORT_STARTED, getpid(), NULL);
        close_fd(&link_fd);
    }
    fail(link_fd, REPORT_UNRUNNABLE, target_run(target, heritage->emulator, &error), &error);
}

static _Noreturn void run_target(const Heritage *heritage, const Order *order, const Role *role,
                                 int link_fd) {
    Target *target;
    Error error;

    crash_handler_enter_app();
    int r = target_prepare(heritage->preload, role->launch.argv, role->request_options, &target,
                           &error);
    if (r < 0)
        fail(link_fd, REPORT_UNRUNNABLE, r, &error);
    start_target(heritage, order, role, target, link_fd);
}

static _Noreturn void run_spare(const Heritage *heritage, Order *order, Role *role, int link_fd) {
    Target *target;
    Error error;

    crash_handler_enter_app();
    int r = spare_start(heritage, order, role, &target, &error);
    if (r >= 0)
        r = spare_serve(heritage, target, link_fd, order, role, &error);
    if (r < 0)
        fail(link_fd, REPORT_FAILED, r, &error);
    r = target_finish_preparing(target, &error);
    if (r < 0)
        fail(link_fd, REPORT_UNRUNNABLE, r, &error);
    start_target(heritage, order, role, target, link_fd);
}

static const TargetWay wrapped_way = {
    .reason = "wrapper",
    .explanation = "it runs inside a wrapper, where the preload is loaded afresh",
};

static _Noreturn void run_wrapped(const Heritage *heritage, const Role *role, int link_fd) {
    Error error;

    role_report_way(role, &wrapped_way, link_fd);
    fail(link_fd, REPORT_FAILED, wrapper_execute(heritage, role, link_fd, &error), &error);
}

/* To its client this is an app that succeeds at once. */
static _Noreturn void explain_target(const Heritage *heritage, const Order *order, const Role *role,
                                     int link_fd) {
    Target *target;
    Error error;

    int r = target_explain(heritage->preload, role->launch.argv, role->request_options, &target,
                           &error);
    if (r < 0)
        fail(link_fd, REPORT_UNRUNNABLE, r, &error);
    if (role->wrapper)
        role_report_way(role, &wrapped_way, link_fd);
    else
        report_way(order, role, target, link_fd);
    (void)report_send(link_fd, REPORT_STARTED, getpid(), NULL);
    _exit(EXIT_SUCCESS);
}

/* Does ahead of time what it can. Returns whether the process is in its cgroup. */
static bool park(const Heritage *heritage, int link_fd, Birth birth) {
    struct pollfd link = {link_fd, POLLIN};

    bool contained = app_cgroup_enter(heritage->cgroup) >= 0;
    if (poll(&link, 1, birth == BIRTH_IN_BURST ? BURST_PATIENCE_MSEC : 0) > 0)
        return contained;
    title_set(sizeof(void *) == 8 ? "usap64" : "usap32", NULL);
    warm_up_start();
    preload_warm_up(heritage->preload);
    return contained;
}

static int await_order(const Heritage *heritage, int link_fd, Birth birth, Order *order,
                       Error *error) {
    bool is_for_pool = birth == BIRTH_FOR_POOL || birth == BIRTH_IN_BURST;
    bool contained = is_for_pool && park(heritage, link_fd, birth);

    signals_reset();
    int r = order_receive(link_fd, order);
    if (r == -EPIPE)
        _exit(EXIT_SUCCESS);
    if (r < 0)
        return error_errno(error, r, "cannot receive the request");
    /* A service's launch names its cgroup. */
    if (order->kind == ORDER_SERVICE && birth != BIRTH_AS_SPARE) {
        (void)report_send(link_fd, REPORT_TAKEN, 0, NULL);
        return 0;
    }
    r = contained ? 0 : app_cgroup_enter(heritage->cgroup);
    return r < 0 ? error_errno(error, r, "cannot enter a cgroup below %s", heritage->cgroup) : 0;
}

int child_main(Heritage *heritage, int link_fd, Birth birth) {
    Order order;
    Role role;
    Error error;

    link_fd = leave_zygote(heritage, link_fd);
    int r = await_order(heritage, link_fd, birth, &order, &error);
    if (r >= 0)
        r = find_role(heritage, &order, &role, &error);
    if (r >= 0 && birth == BIRTH_AS_SPARE)
        r = spare_adjust_role(heritage, &order, &role, &error);
    bool has_its_cpus = r >= 0 && follow_affinity(&order);
    if (r >= 0)
        r = specialise(heritage, &role, &link_fd, &error);
    if (r < 0)
        fail(link_fd, REPORT_FAILED, r, &error);
    if (!has_its_cpus)
        log_warning("the app stays on its zygote's CPUs: it may use none of its caller's");
    title_set(role.name, role.launch.argv);

    if (role.is_spare)
        run_spare(heritage, &order, &role, link_fd);
    if (role.request && role.request->starts_child_zygote) {
        int socket_fd = child_zygote_enter(heritage, &order, role.request, &error);
        if (socket_fd < 0)
            fail(link_fd, REPORT_FAILED, socket_fd, &error);
        (void)report_send(link_fd, REPORT_STARTED, getpid(), NULL);
        close(link_fd);
        return socket_fd;
    }
    if (survey_holds(heritage, &order, &role))
        preload_trust_survey(heritage->preload);
    if (role.request && role.request->is_dry_run)
        explain_target(heritage, &order, &role, link_fd);
    if (role.wrapper)
        run_wrapped(heritage, &role, link_fd);
    run_target(heritage, &order, &role, link_fd);
}

void child_run_application(Heritage *heritage) {
    const Settings *settings = &heritage->settings;
    int link_fd = settings->report_fd;
    Role role = {.launch.argv = settings->argv, .request_options = settings->request_options.items};
    Error error;

    int r = preload_run(heritage->preload, NULL, NULL, &error);
    if (r < 0)
        fail(link_fd, REPORT_FAILED, r, &error);
    if (settings->nice_name)
        title_set(settings->nice_name, NULL);
    run_target(heritage, NULL, &role, link_fd);
}
