/* The role of an app: what its request asks for, as the zygote has allowed it. */
#include <sys/ioctl.h>

#include "common/fs.h"
#include "common/text.h"
#include "zygote/child/internal.h"

static int make_environment(const Request *request, char ***ret) {
    StrvBuilder merged = {0};

    if (request->clears_environment || request->n_variables == 0) {
        *ret = request->clears_environment ? request->environment : environ;
        return 0;
    }
    strv_add_all(&merged, environ);
    strv_assign_all(&merged, request->environment);
    return strv_finish(&merged, ret);
}

static int collect_runtime_options(const Heritage *heritage, const Request *request, char ***ret) {
    StrvBuilder options = {0};

    strv_add_all(&options, heritage->runtime_options.items);
    strv_add_all(&options, request->runtime_options);
    return strv_finish(&options, ret);
}

static void choose_descriptors(const Order *order, Launch *launch) {
    if (order->n_fds >= WIRE_STDIO_FDS) {
        memcpy(launch->fds, order->fds, order->n_fds * sizeof(int));
        launch->n_fds = order->n_fds;
        return;
    }

    launch->fds[STDIN_FILENO] = -1;
    launch->fds[STDOUT_FILENO] = order->has_output_pipe ? order->fds[0] : STDOUT_FILENO;
    launch->fds[STDERR_FILENO] = order->has_output_pipe ? order->fds[0] : STDERR_FILENO;
    launch->n_fds = WIRE_STDIO_FDS;
    /* So that the app can open /dev/stderr. */
    if (order->has_output_pipe)
        (void)!fchown(order->fds[0], order->uid, ID_UNCHANGED);
}

/* An app that stays in the zygote's session must not share a terminal that controls it. */
static int leave_terminal(Error *error) {
    auto_close int fd = open("/dev/tty", O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd >= 0 && ioctl(fd, TIOCNOTTY) < 0)
        return error_errno(error, errno, "cannot leave the zygote's terminal");
    return 0;
}

int role_of_app(const Heritage *heritage, const Order *order, Role *role, Error *error) {
    static Request request;

    int r = request_parse(&request, order->data, order->size, error);
    if (r < 0)
        return r;
    *role = (Role){.name = request.name, .wrapper = request.wrapper, .request = &request};

    Launch *launch = &role->launch;
    launch->argv = request.argv;
    launch->directory = request.directory;
    launch->cgroup_fd = -1;
    launch->keep_session = request.job_control;
    launch->profile = (Profile){
        .uid = order->uid,
        .gid = order->gid,
        .set_groups = true,
        .groups = order->groups,
        .n_groups = order->n_groups,
        .attributes = order->attributes,
        .seccomp = heritage->settings.app_seccomp,
    };
    if (request.starts_child_zygote)
        child_zygote_adjust(&launch->profile);
    choose_descriptors(order, launch);

    if (make_environment(&request, &launch->environment) < 0 ||
        collect_runtime_options(heritage, &request, &role->request_options) < 0)
        return error_oom(error);
    return request.job_control ? leave_terminal(error) : 0;
}

/* If a number is given twice, the last counts. */
int role_find_fd(const Role *role, int number) {
    for (int i = role->request ? (int)role->request->n_extra_fds - 1 : -1; i >= 0; i--)
        if (role->request->extra_fd_numbers[i] == number)
            return WIRE_STDIO_FDS + i;
    return -1;
}

int role_keep_directory(const Role *role, Error *error) {
    int index = role_find_fd(role, FD_NUMBER_DIRECTORY);

    if (index >= 0 && role->request->keeps_directory && fchdir(role->launch.fds[index]) < 0)
        return error_errno(error, errno, "cannot enter the working directory");
    return 0;
}

int role_take_terminal(const Heritage *heritage, const Role *role, Error *error) {
    int index = role_find_fd(role, FD_NUMBER_TERMINAL);
    return index < 0 ? 0 : session_enter(heritage, role->launch.fds[index], error);
}

/* Moves a descriptor off any number that the request wants. */
static int clear_the_way(const Role *role, int *fd) {
    while (role_find_fd(role, *fd) >= 0) {
        int moved = fcntl(*fd, F_DUPFD_CLOEXEC, *fd + 1);
        if (moved < 0)
            return -errno;
        close(*fd);
        *fd = moved;
    }
    return 0;
}

int role_place_descriptors(const Role *role, int *link_fd, Error *error) {
    const Request *request = role->request;
    int sources[ARRAY_SIZE(request->extra_fd_numbers)];

    int r = clear_the_way(role, link_fd);
    for (size_t i = 0; i < request->n_extra_fds; i++) {
        sources[i] = WIRE_STDIO_FDS + (int)i;
        if (r >= 0)
            r = clear_the_way(role, &sources[i]);
    }
    if (r < 0)
        return error_errno(error, r, "cannot set up the descriptors");

    for (size_t i = 0; i < request->n_extra_fds; i++) {
        int number = request->extra_fd_numbers[i];
        if (number == FD_NUMBER_DIRECTORY && !request->keeps_directory && fchdir(sources[i]) < 0)
            return error_errno(error, errno, "cannot enter the working directory");
        if (number >= 0 && dup2(sources[i], number) < 0)
            return error_errno(error, errno, "cannot set up descriptor %d", number);
        close(sources[i]);
    }
    return 0;
}
