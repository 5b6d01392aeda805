#include "common/launch/cgroup.h"

#include <linux/magic.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include "common/fs.h"
#include "common/text.h"

#define PROCS_SIZE_MAX ((size_t)64 << 20)

bool cgroup_is_v2(const char *path) {
    struct statfs filesystem;
    return statfs(path, &filesystem) == 0 && filesystem.f_type == CGROUP2_SUPER_MAGIC;
}

const char *cgroup_mount_point(void) {
    return cgroup_is_v2("/sys/fs/cgroup") ? "/sys/fs/cgroup" : "/sys/fs/cgroup/unified";
}

static int open_child(int parent_fd, const char *name) {
    return or_errno(openat(parent_fd, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC));
}

int cgroup_make(int parent_fd, const char *name) {
    if (mkdirat(parent_fd, name, 0755) < 0 && errno != EEXIST)
        return -errno;
    return open_child(parent_fd, name);
}

int cgroup_enter(int cgroup_fd) {
    return file_write_short(cgroup_fd, "cgroup.procs", "0");
}

int cgroup_for_each_child(int cgroup_fd, CgroupVisitor *visit) {
    auto_close int fd = open_child(cgroup_fd, ".");
    if (fd < 0)
        return fd;
    auto_closedir DIR *directory = fdopendir(fd);
    if (!directory)
        return -errno;
    take_fd(&fd);

    int result = 0;
    for (struct dirent *entry; (entry = readdir(directory));) {
        if (entry->d_type != DT_DIR || text_equal(entry->d_name, ".") ||
            text_equal(entry->d_name, ".."))
            continue;
        int r = visit(cgroup_fd, entry->d_name);
        if (r < 0 && r != -ENOENT)
            result = r;
    }
    return result;
}

static int kill_by_walking(int parent_fd, const char *name) {
    auto_close int fd = open_child(parent_fd, name);
    if (fd < 0)
        return fd;
    auto_free char *procs = NULL;
    int r = file_read(fd, "cgroup.procs", PROCS_SIZE_MAX, &procs, NULL);
    if (r < 0)
        return r;

    char *state;
    for (char *line = strtok_r(procs, "\n", &state); line; line = strtok_r(NULL, "\n", &state)) {
        /* A process in another pid namespace is listed as 0, which kill() reads as "my group". */
        pid_t pid = (pid_t)strtol(line, NULL, 10);
        if (pid > 0)
            (void)kill(pid, SIGKILL);
    }
    return cgroup_for_each_child(fd, kill_by_walking);
}

int cgroup_kill(int cgroup_fd) {
    int r = file_write_short(cgroup_fd, "cgroup.kill", "1");
    return r == -ENOENT ? kill_by_walking(cgroup_fd, ".") : r;
}

int cgroup_is_populated(int cgroup_fd) {
    char events[128];
    int r = file_read_short(cgroup_fd, "cgroup.events", events, sizeof(events));
    if (r < 0)
        return r;
    return strstr(events, "populated 1") != NULL;
}

int cgroup_remove(int parent_fd, const char *name) {
    if (unlinkat(parent_fd, name, AT_REMOVEDIR) == 0 || errno == ENOENT)
        return 0;

    auto_close int fd = open_child(parent_fd, name);
    if (fd < 0)
        return fd;
    int r = cgroup_for_each_child(fd, cgroup_remove);
    if (r < 0)
        return r;
    return or_errno(unlinkat(parent_fd, name, AT_REMOVEDIR));
}
