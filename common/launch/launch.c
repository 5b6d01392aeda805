#include "common/launch/launch.h"

#include "common/fs.h"
#include "common/launch/cgroup.h"
#include "common/process.h"
#include "common/strv.h"

static int enter_containers(const Launch *launch, Error *error) {
    bool leads_session = getsid(0) == getpid();

    if (!leads_session && launch->keep_session && setpgid(0, 0) < 0)
        return error_errno(error, errno, "cannot start a process group");
    if (!leads_session && !launch->keep_session && setsid() < 0)
        return error_errno(error, errno, "cannot start a session");

    int r = launch->mark == MARK_NONE ? 0 : mark_set(launch->mark);
    if (r < 0)
        return error_errno(error, r, "cannot mark the process (RLIMIT_LOCKS must be unlimited)");
    r = launch->cgroup_fd < 0 ? 0 : cgroup_enter(launch->cgroup_fd);
    return r < 0 ? error_errno(error, r, "cannot enter the cgroup") : 0;
}

/* A descriptor for the same file that is not among the first n_fds, which are to be replaced. */
static int out_of_the_way(int fd, size_t n_fds) {
    return (size_t)fd >= n_fds ? fd : or_errno(fcntl(fd, F_DUPFD_CLOEXEC, (int)n_fds));
}

/* What this opens is swept up with every other descriptor afterwards. */
static int find_sources(const Launch *launch, int *sources) {
    int null_fd = -1;

    for (size_t n = 0; n < launch->n_fds; n++) {
        int fd = launch->fds[n];
        if (fd < 0 && null_fd < 0)
            null_fd = open("/dev/null", O_RDWR | O_CLOEXEC);
        if (fd < 0 && null_fd < 0)
            return -errno;
        if (fd < 0)
            fd = null_fd;
        sources[n] = fd == (int)n ? fd : out_of_the_way(fd, launch->n_fds);
        if (sources[n] < 0)
            return sources[n];
    }
    return 0;
}

static int arrange_descriptors(const Launch *launch, int *report_fd) {
    int sources[LAUNCH_FDS_MAX] = {0};
    int keep[LAUNCH_FDS_MAX + 1];

    if (*report_fd >= 0) {
        int moved = out_of_the_way(*report_fd, launch->n_fds);
        if (moved < 0)
            return moved;
        *report_fd = moved;
    }
    int r = find_sources(launch, sources);
    if (r < 0)
        return r;

    for (int n = 0; n < (int)launch->n_fds; n++) {
        if ((sources[n] == n ? fcntl(n, F_SETFD, 0) : dup2(sources[n], n)) < 0)
            return -errno;
        keep[n] = n;
    }
    keep[launch->n_fds] = *report_fd;
    return fd_close_others(keep, launch->n_fds + 1);
}

int launch_write_pid_files(char *const *paths, Error *error) {
    /* The directory may be the service's own, so root must not follow a link or wait on a FIFO. */
    const int flags = O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;

    STRV_FOREACH(path, paths) {
        auto_close int fd = open(path, flags, 0644);
        if (fd < 0 || dprintf(fd, "%d\n", getpid()) < 0)
            return error_errno(error, errno, "cannot write the pid to %s", path);
    }
    return 0;
}

int launch_take_environment(const Launch *launch) {
    StrvBuilder builder = {0};

    strv_add_all(&builder, launch->environment);
    STRV_FOREACH(name, launch->pid_variables)
        strv_assignf(&builder, "%s=%d", name, getpid());
    return strv_finish(&builder, &environ);
}

int launch_enter(const Launch *launch, ProfileUse use, int *report_fd, Error *error) {
    int r = enter_containers(launch, error);
    if (r < 0)
        return r;
    if (!launch->signals_are_reset)
        signals_reset();

    r = arrange_descriptors(launch, report_fd);
    if (r < 0)
        return error_errno(error, r, "cannot set up the descriptors");
    r = launch_write_pid_files(launch->pid_files, error);
    if (r < 0)
        return r;
    /* Ahead of the profile, whose limits or filter may allow no more memory. */
    if (launch_take_environment(launch) < 0)
        return error_oom(error);

    r = profile_apply(&launch->profile, use, error);
    if (r < 0)
        return r;
    if (launch->directory && chdir(launch->directory) < 0)
        return error_errno(error, errno, "cannot enter the directory %s", launch->directory);
    return 0;
}
