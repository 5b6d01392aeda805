/* A cgroup for each service, below one that was named or delegated. No other is ever touched. */
#include <limits.h>
#include <sys/xattr.h>

#include "common/fs.h"
#include "common/launch/cgroup.h"
#include "common/text.h"
#include "supervisor/host/internal.h"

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

static int write_limit(const Unit *unit, const char *controller, uint64_t limit) {
    char enable[16];
    char file[16];
    char value[24];

    if (unit->cgroup_fd < 0)
        return -ENOTSUP;
    snprintf(enable, sizeof(enable), "+%s", controller);
    snprintf(file, sizeof(file), "%s.max", controller);
    snprintf(value, sizeof(value), "%ju", (uintmax_t)limit);
    int r = file_write_short(unit->host->cgroups.root_fd, "cgroup.subtree_control", enable);
    return r < 0 ? r : file_write_short(unit->cgroup_fd, file, value);
}

static void apply_limit(const Unit *unit, const char *key, const char *controller, uint64_t limit) {
    if (limit == LIMIT_INFINITY)
        return;
    int r = write_limit(unit, controller, limit);
    if (r < 0 && service_status(unit->service).starts == 1)
        log_warning(
            "%s of %s is not enforced: it needs a delegated cgroup with the %s controller (%s)",
            key, unit_name(unit), controller, strerror(-r));
}

char *cgroups_path_of(const Unit *unit) {
    return text_format("%s/%s" SUFFIX, unit->host->cgroups.path, unit_name(unit));
}

int cgroups_prepare(Unit *unit, Error *error) {
    const Cgroups *cgroups = &unit->host->cgroups;

    if (cgroups->root_fd >= 0) {
        auto_free char *path = cgroups_path_of(unit);
        unit->cgroup_fd = path ? cgroup_make(AT_FDCWD, path) : -ENOMEM;
        if (unit->cgroup_fd < 0)
            return error_errno(error, unit->cgroup_fd, "cannot create its cgroup");
    }
    apply_limit(unit, "memory-max", "memory", unit_config(unit)->memory_max);
    apply_limit(unit, "tasks-max", "pids", unit_config(unit)->tasks_max);
    return 0;
}

void cgroups_release(Unit *unit) {
    if (unit->cgroup_fd < 0)
        return;
    close_fd(&unit->cgroup_fd);
    auto_free char *path = cgroups_path_of(unit);
    if (path)
        (void)cgroup_remove(AT_FDCWD, path);
}
