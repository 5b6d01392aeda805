/* A session of the app's own, with a controlling terminal from its client. */
#include <signal.h>
#include <spawn.h>
#include <sys/ioctl.h>
#include <sys/pidfd.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "common/abi.h"
#include "common/fs.h"
#include "common/paths.h"
#include "zygote/child/internal.h"

#define ANCHOR_PROGRAM "session-anchor"

/* Unlike fork, this costs the same however much has been preloaded. */
static int spawn_anchor(char *const *argv, int pidfd, pid_t *ret) {
    AUTO_DONE(posix_spawn_file_actions_destroy) posix_spawn_file_actions_t actions;
    AUTO_DONE(posix_spawnattr_destroy) posix_spawnattr_t attributes;
    sigset_t all;

    sigfillset(&all);
    (void)posix_spawn_file_actions_init(&actions);
    (void)posix_spawnattr_init(&attributes);
    (void)posix_spawnattr_setsigmask(&attributes, &all);
    (void)posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
    int r = posix_spawn_file_actions_adddup2(&actions, pidfd, STDIN_FILENO);
    if (r == 0)
        r = posix_spawn_file_actions_addclosefrom_np(&actions, STDOUT_FILENO);
    if (r == 0)
        r = posix_spawnp(ret, argv[0], &actions, &attributes, argv, (char *[]){NULL});
    return -r;
}

/* anchor-program.c says why. */
static int anchor_session(const Heritage *heritage, Error *error) {
    auto_free char *program = install_path(abi_own()->libdir, ANCHOR_PROGRAM);
    auto_close int pidfd = or_errno(pidfd_open(getpid(), 0));
    char *argv[] = {(char *)heritage->emulator, program, NULL};
    pid_t pid = 0;
    int status;

    if (!program)
        return error_oom(error);
    int r = pidfd < 0 ? pidfd : spawn_anchor(heritage->emulator ? argv : argv + 1, pidfd, &pid);
    if (r < 0)
        return error_errno(error, r, "cannot execute %s", program);
    if (TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)) < 0 || status != 0)
        return error_set(error, ECHILD, "%s has failed", program);
    return 0;
}

int session_enter(const Heritage *heritage, int terminal_fd, Error *error) {
    /* The kernel would excuse a privileged zygote from this, but its client is not excused. */
    if ((fcntl(terminal_fd, F_GETFL) & O_ACCMODE) != O_RDWR)
        return error_set(error, EBADF, "the terminal is not open for reading and writing");
    if (getsid(0) != getpid() && setsid() < 0)
        return error_errno(error, errno, "cannot start a session");
    if (ioctl(terminal_fd, TIOCSCTTY, 0) < 0)
        return error_errno(error, errno, "cannot make the terminal the app's controlling one");
    return anchor_session(heritage, error);
}

/*
 * These stand in for the C library's in an app that runs in place. A shell's job may ask to lead
 * the group that it leads already. An app leads a session too, so the kernel would refuse that.
 */
int setpgid(pid_t pid, pid_t pgid) {
    pid_t self = getpid();

    if ((pid == 0 || pid == self) && (pgid == 0 || pgid == self) && getpgrp() == self)
        return 0;
    return (int)syscall(SYS_setpgid, pid, pgid);
}

int setpgrp(void) {
    return setpgid(0, 0);
}
