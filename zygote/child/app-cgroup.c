#include "zygote/child/app-cgroup.h"

#include <fcntl.h>

#include "common/launch/cgroup.h"
#include "common/text.h"

static char *path_of(const char *root, pid_t pid) {
    return text_format("%s/pid_%d", root, pid);
}

int app_cgroup_enter(const char *root) {
    if (!root)
        return 0;
    auto_free char *path = path_of(root, getpid());
    if (!path)
        return -ENOMEM;
    auto_close int fd = cgroup_make(AT_FDCWD, path);
    return fd < 0 ? fd : cgroup_enter(fd);
}

int app_cgroup_remove(const char *root, pid_t pid) {
    if (!root)
        return 0;
    auto_free char *path = path_of(root, pid);
    if (!path)
        return -ENOMEM;
    int r = cgroup_remove(AT_FDCWD, path);
    if (r != -EBUSY)
        return r;

    auto_close int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0)
        (void)cgroup_kill(fd);
    return -EBUSY;
}
