#include "zygotectl/doctor/image.h"

#include <fcntl.h>
#include <nss.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/mman.h>

static int forbid_new_code(void) {
    const uint32_t refuse = SCMP_ACT_ERRNO(EPERM);

    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
    if (!filter)
        return -ENOMEM;
    int r = seccomp_rule_add(filter, refuse, SCMP_SYS(execve), 0);
    if (r >= 0)
        r = seccomp_rule_add(filter, refuse, SCMP_SYS(execveat), 0);
    if (r >= 0)
        r = seccomp_rule_add(filter, refuse, SCMP_SYS(mmap), 1,
                             SCMP_A2(SCMP_CMP_MASKED_EQ, PROT_EXEC, PROT_EXEC));
    if (r >= 0)
        r = seccomp_load(filter);
    seccomp_release(filter);
    return r;
}

static int change_root(const char *directory, Error *error) {
    if (chdir(directory) < 0)
        return error_errno(error, errno, "cannot enter %s", directory);
    /* In a user namespace of its own anybody may, and can read just what they could before. */
    if (chroot(".") < 0 && (unshare(CLONE_NEWUSER) < 0 || chroot(".") < 0))
        return error_errno(error, errno, "--root needs root or user namespaces");
    return 0;
}

int image_enter(const char *directory, Error *error) {
    auto_close int outside_fd = open("/", O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (outside_fd < 0)
        return error_errno(error, errno, "cannot open /");

    /* This service is built into the C library. The image's nsswitch.conf would name modules. */
    if (__nss_configure_lookup("passwd", "files") < 0 ||
        __nss_configure_lookup("group", "files") < 0 ||
        __nss_configure_lookup("initgroups", "files") < 0)
        return error_errno(error, errno, "cannot limit the name service to files");
    int r = forbid_new_code();
    if (r < 0)
        return error_errno(error, r, "--root needs a seccomp filter");
    r = change_root(directory, error);
    return r < 0 ? r : take_fd(&outside_fd);
}

void image_leave(int *outside_fd) {
    if (*outside_fd >= 0 && fchdir(*outside_fd) == 0)
        (void)!chroot(".");
    close_fd(outside_fd);
}
