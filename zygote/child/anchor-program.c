/*
 * session-anchor: lets job control stop an app that leads a session.
 *
 * The kernel discards SIGTSTP, SIGTTIN and SIGTTOU in a process group unless a member has its
 * parent in another group of the same session. The app's own parent is the zygote, which is outside
 * it. So this program leaves behind such a member and such a parent, which sleep until the app
 * ends.
 *
 * It is started in a group of its own, with every signal blocked and a pidfd for the app as stdin.
 * It succeeds once both are in place. Neither is then a child that the app could wait for.
 */
#include <poll.h>
#include <signal.h>
#include <sys/wait.h>

#include "common/cleanup.h"

static void await_end_of_app(void) {
    (void)TEMP_FAILURE_RETRY(poll(&(struct pollfd){STDIN_FILENO, POLLIN}, 1, -1));
}

static _Noreturn void be_parent(int ready_fd) {
    pid_t member = fork();
    if (member == 0) {
        close(ready_fd);
        await_end_of_app();
        _exit(EXIT_SUCCESS);
    }
    if (member < 0)
        _exit(EXIT_FAILURE);

    if (setpgid(member, getsid(0)) == 0 && write(ready_fd, "", 1) == 1)
        await_end_of_app();
    /* It may have been stopped with the app. */
    (void)kill(member, SIGKILL);
    (void)waitpid(member, NULL, 0);
    _exit(EXIT_SUCCESS);
}

int main(void) {
    int ready[2];
    char byte;

    if (pipe(ready) < 0)
        return EXIT_FAILURE;
    if (fork() == 0)
        be_parent(ready[1]);
    close(ready[1]);
    return read(ready[0], &byte, 1) == 1 ? EXIT_SUCCESS : EXIT_FAILURE;
}
