#include "supervisor/host/process/cgroups.h"

#include <limits.h>
#include <linux/sched.h>
#include <poll.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <sys/xattr.h>

#include "common/fs.h"
#include "common/launch/cgroup.h"
#include "common/process.h"
#include "common/text.h"
#include "common/usec.h"

/* Keeps a service's name from clashing with one of the kernel's files. */
#define SUFFIX ".svc"
#define OWN_LEAF "supervisor"
/* Empty, and closed to others, so that no user can take the lock on a file in it. */
#define LOCK "supervisor.lock"
#define EMPTYING_TIMEOUT (5 * USEC_PER_SEC)

char *cgroups_path_of(pid_t pid) {
    char table[PATH_MAX + 2048] = "\n";

    if (proc_read(pid, "cgroup", table + 1, sizeof(table) - 1) < 0)
        return NULL;
    const char *row = strstr(table, "\n0::");
    if (!row)
        return NULL;
    row += strlen("\n0::");
    return text_format("%s%.*s", cgroup_mount_point(), (int)strcspn(row, "\n"), row);
}

bool cgroups_contain(const Cgroup *cgroup, const char *path) {
    const char *rest = text_after(path, cgroup->path);
    return rest && (*rest == '\0' || *rest == '/');
}

/* Moving a process afterwards waits for an RCU grace period, which takes milliseconds. Bypassing
 * fork() is safe only because the supervisor has no threads. */
pid_t cgroups_fork_into(int cgroup_fd) {
    struct clone_args arguments = {
        .flags = CLONE_INTO_CGROUP,
        .exit_signal = SIGCHLD,
        .cgroup = (uint64_t)cgroup_fd,
    };
    return (pid_t)syscall(SYS_clone3, &arguments, sizeof(arguments));
}

static bool holds_only_us(int cgroup_fd) {
    char procs[64];
    char *end;

    return file_read_short(cgroup_fd, "cgroup.procs", procs, sizeof(procs)) > 0 &&
           strtol(procs, &end, 10) == getpid() && text_equal(end, "\n");
}

/* With anyone else in it, it was delegated to them: a terminal's scope, or a container's. */
static bool is_delegated_to_us(const char *path) {
    char value = 0;
    auto_close int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd < 0 || (fgetxattr(fd, "user.delegate", &value, 1) < 0 &&
                   fgetxattr(fd, "trusted.delegate", &value, 1) < 0))
        return false;
    return value == '1' && holds_only_us(fd) && access(path, W_OK) == 0;
}

static int kill_stale(int parent_fd, const char *name) {
    if (!text_ends_with(name, SUFFIX))
        return 0;
    auto_close int fd = cgroup_make(parent_fd, name);
    if (fd >= 0 && cgroup_is_populated(fd) > 0)
        (void)cgroup_kill(fd);
    return cgroup_remove(parent_fd, name);
}

static void remove_stale(const Cgroups *cgroups) {
    usec_t deadline = usec_now() + EMPTYING_TIMEOUT;

    while (cgroup_for_each_child(cgroups->root_fd, kill_stale) == -EBUSY && usec_now() < deadline)
        (void)poll(NULL, 0, 2);
}

/*
 * From Linux 6.14, a clone into a cgroup is killed unless that cgroup and the parent's have been
 * killed equally often. A new one never has, but the supervisor's own may have been.
 */
static bool clones_survive(const Cgroups *cgroups) {
    auto_close int fd = cgroup_make(cgroups->root_fd, LOCK);
    int status = -1;

    pid_t pid = fd < 0 ? -1 : cgroups_fork_into(fd);
    if (pid == 0)
        _exit(EXIT_SUCCESS);
    return pid > 0 && waitpid(pid, &status, 0) == pid && status == 0;
}

static int take_lock(Cgroups *cgroups, Error *error) {
    (void)mkdirat(cgroups->root_fd, LOCK, 0700);
    auto_close int fd = openat(cgroups->root_fd, LOCK "/cgroup.procs", O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return error_errno(error, errno, "cannot use the cgroup %s", cgroups->path);

    /* If the file has gone, its holder was only just leaving. */
    struct stat held, named;
    if (fcntl(fd, F_SETLK, &(struct flock){.l_type = F_WRLCK}) < 0 || fstat(fd, &held) < 0 ||
        fstatat(cgroups->root_fd, LOCK "/cgroup.procs", &named, 0) < 0 ||
        held.st_ino != named.st_ino)
        return error_set(error, EBUSY,
                         "another supervisor is already using the cgroup %s; stop it, or choose "
                         "another --cgroup",
                         cgroups->path);
    cgroups->lock_fd = take_fd(&fd);
    return 0;
}

/* The kernel hands controllers down only from a cgroup that has no process of its own. */
static int step_aside(const Cgroups *cgroups) {
    auto_free char *own = cgroups_path_of(getpid());
    auto_free char *real = own ? realpath(own, NULL) : NULL;

    if (!text_equal(real, cgroups->path))
        return 0;
    auto_close int leaf = cgroup_make(cgroups->root_fd, OWN_LEAF);
    return leaf < 0 ? leaf : cgroup_enter(leaf);
}

int cgroups_open(Cgroups *cgroups, const char *named, Error *error) {
    auto_free char *own = cgroups_path_of(getpid());
    const char *path = named;

    if (text_equal(named, "self") || (!named && own && is_delegated_to_us(own)))
        path = text_or(own, "/sys/fs/cgroup");
    if (!path || text_equal(named, "none"))
        return 0;

    if (!cgroup_is_v2(path))
        return error_set(error, EINVAL, "%s is not a cgroup v2 directory", path);
    cgroups->path = realpath(path, NULL);
    cgroups->root_fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (!cgroups->path || cgroups->root_fd < 0 || access(path, W_OK) < 0)
        return error_errno(error, errno, "cannot use the cgroup %s", path);
    int r = take_lock(cgroups, error);
    if (r < 0)
        return r;
    r = step_aside(cgroups);
    if (r < 0)
        return error_errno(error, r, "cannot move to %s/" OWN_LEAF, path);
    remove_stale(cgroups);
    /* Where it is to be had, for memory.events. */
    (void)file_write_short(cgroups->root_fd, "cgroup.subtree_control", "+memory");
    cgroups->takes_clones = clones_survive(cgroups);
    return 0;
}

void cgroups_close(Cgroups *cgroups) {
    if (cgroups->lock_fd >= 0) {
        remove_stale(cgroups);
        (void)cgroup_remove(cgroups->root_fd, LOCK);
    }
    close_fd(&cgroups->lock_fd);
    close_fd(&cgroups->root_fd);
    free(cgroups->path);
}

int cgroups_limit(const Cgroups *cgroups, const Cgroup *cgroup, const char *controller,
                  uint64_t limit) {
    char enable[16];
    char file[16];
    char value[24];

    if (cgroup->fd < 0)
        return -ENOTSUP;
    snprintf(enable, sizeof(enable), "+%s", controller);
    snprintf(file, sizeof(file), "%s.max", controller);
    snprintf(value, sizeof(value), "%ju", (uintmax_t)limit);
    int r = file_write_short(cgroups->root_fd, "cgroup.subtree_control", enable);
    return r < 0 ? r : file_write_short(cgroup->fd, file, value);
}

int cgroups_make(const Cgroups *cgroups, const char *service, Cgroup *ret, Error *error) {
    if (cgroups->root_fd < 0) {
        *ret = CGROUP_NONE;
        return 0;
    }
    auto_free char *path = text_format("%s/%s" SUFFIX, cgroups->path, service);
    if (!path)
        return error_oom(error);
    /* One that is stuck from an earlier run has been killed; see clones_survive(). */
    bool is_new = cgroup_remove(AT_FDCWD, path) >= 0;
    int fd = cgroup_make(AT_FDCWD, path);
    if (fd < 0)
        return error_errno(error, fd, "cannot create its cgroup");
    *ret = (Cgroup){fd, TAKE(path), is_new && cgroups->takes_clones};
    return 0;
}

int cgroups_move(const Cgroup *cgroup, pid_t pid, Error *error) {
    char number[16];

    snprintf(number, sizeof(number), "%d", pid);
    int r = cgroup->fd < 0 ? 0 : file_write_short(cgroup->fd, "cgroup.procs", number);
    return r < 0 ? error_errno(error, r, "cannot move it to %s", cgroup->path) : 0;
}

void cgroups_release(Cgroup *cgroup) {
    close_fd(&cgroup->fd);
    if (cgroup->path)
        (void)cgroup_remove(AT_FDCWD, cgroup->path);
    free(TAKE(cgroup->path));
}
