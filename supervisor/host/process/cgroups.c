#include "supervisor/host/process/cgroups.h"

#include <limits.h>
#include <sys/xattr.h>

#include "common/fs.h"
#include "common/launch/cgroup.h"
#include "common/process.h"
#include "common/text.h"

/* Keeps a service's name from clashing with one of the kernel's files. */
#define SUFFIX ".svc"
#define OWN_LEAF "supervisor"

static char *own_cgroup(void) {
    char table[PATH_MAX + 2048] = "\n";

    if (proc_read(getpid(), "cgroup", table + 1, sizeof(table) - 1) < 0)
        return NULL;
    const char *row = strstr(table, "\n0::");
    if (!row)
        return NULL;
    row += strlen("\n0::");
    return text_format("%s%.*s", cgroup_mount_point(), (int)strcspn(row, "\n"), row);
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

static int remove_stale(int parent_fd, const char *name) {
    if (!text_ends_with(name, SUFFIX))
        return 0;
    auto_close int fd = cgroup_make(parent_fd, name);
    if (fd >= 0 && cgroup_is_populated(fd) > 0)
        (void)cgroup_kill(fd);
    return cgroup_remove(parent_fd, name);
}

/* The kernel hands controllers down only from a cgroup that has no process of its own. */
static int step_aside(const Cgroups *cgroups) {
    auto_free char *own = own_cgroup();
    auto_free char *real = own ? realpath(own, NULL) : NULL;

    if (!text_equal(real, cgroups->path))
        return 0;
    auto_close int leaf = cgroup_make(cgroups->root_fd, OWN_LEAF);
    return leaf < 0 ? leaf : cgroup_enter(leaf);
}

int cgroups_open(Cgroups *cgroups, const char *named, Error *error) {
    auto_free char *own = own_cgroup();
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
    int r = step_aside(cgroups);
    if (r < 0)
        return error_errno(error, r, "cannot move to %s/" OWN_LEAF, path);
    (void)cgroup_for_each_child(cgroups->root_fd, remove_stale);
    return 0;
}

void cgroups_close(Cgroups *cgroups) {
    if (cgroups->root_fd >= 0)
        (void)cgroup_for_each_child(cgroups->root_fd, remove_stale);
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
    int fd = path ? cgroup_make(AT_FDCWD, path) : -ENOMEM;
    if (fd < 0)
        return error_errno(error, fd, "cannot create its cgroup");
    *ret = (Cgroup){fd, TAKE(path)};
    return 0;
}

void cgroups_release(Cgroup *cgroup) {
    close_fd(&cgroup->fd);
    if (cgroup->path)
        (void)cgroup_remove(AT_FDCWD, cgroup->path);
    free(TAKE(cgroup->path));
}
