#include "zygotectl/run/relay.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>

#include "common/cleanup.h"
#include "common/usec.h"

/* An app runs a moment before that is known here, and a signal in that moment is meant for it. */
#define START_GRACE (2 * USEC_PER_SEC)

/* One that the caller ignores, as under nohup, the app would have ignored too. */
static bool is_ignored(int number) {
    struct sigaction action;
    return sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

int relay_catch_signals(void) {
    sigset_t mask;

    sigfillset(&mask);
    sigdelset(&mask, SIGCHLD);
    for (int number = 1; number < NSIG; number++)
        if (is_ignored(number))
            sigdelset(&mask, number);
    if (sigprocmask(SIG_BLOCK, &mask, NULL) < 0)
        return -errno;
    return or_errno(signalfd(-1, &mask, SFD_CLOEXEC | SFD_NONBLOCK));
}

/* Lets a signal do to this process what it does by default. */
static void suffer(int number) {
    sigset_t only;
    sigset_t before;

    sigemptyset(&only);
    sigaddset(&only, number);
    sigprocmask(SIG_UNBLOCK, &only, &before);
    (void)raise(number);
    sigprocmask(SIG_SETMASK, &before, NULL);
}

/* Positive if a signal is waiting. */
static int wait_for_news(ZygoteClient *client, int signal_fd, usec_t deadline) {
    struct pollfd watches[] = {
        {.fd = zygote_client_get_fd(client), .events = POLLIN},
        {.fd = signal_fd, .events = POLLIN},
    };

    if (poll(watches, ARRAY_SIZE(watches), usec_poll_timeout(deadline)) < 0 && errno != EINTR)
        return -errno;
    int r = watches[0].revents ? zygote_client_process(client) : 0;
    return r < 0 ? r : watches[1].revents != 0;
}

int relay_await_start(ZygoteClient *client, ZygoteApp *app, int signal_fd) {
    usec_t deadline = USEC_INFINITY;
    struct signalfd_siginfo info;

    while (zygote_app_get_state(app) == ZYGOTE_APP_STARTING) {
        if (usec_now() >= deadline) {
            while (read(signal_fd, &info, sizeof(info)) == sizeof(info))
                suffer((int)info.ssi_signo);
            deadline = USEC_INFINITY;
        }
        int r = wait_for_news(client, deadline == USEC_INFINITY ? signal_fd : -1, deadline);
        if (r < 0)
            return r;
        if (r > 0)
            deadline = usec_now() + START_GRACE;
    }
    return 0;
}

/* A terminal signals a whole job, and so does a shell that stops or continues one. */
static void forward(ZygoteApp *app, const struct signalfd_siginfo *info) {
    int number = (int)info->ssi_signo;

    if (info->ssi_code == SI_KERNEL || number == SIGCONT || number == SIGTSTP)
        (void)zygote_app_signal_group(app, number);
    else
        (void)zygote_app_signal(app, number);
}

static bool is_in_foreground(void) {
    auto_close int fd = open("/dev/tty", O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    return fd >= 0 && tcgetpgrp(fd) == getpgrp();
}

static void stop_with(ZygoteApp *app, int number) {
    sigset_t pending;

    /* Whoever sent SIGSTOP to the app will continue the app, and not this process. */
    if (number == SIGSTOP && !is_in_foreground())
        return;
    /* Stopping would discard a SIGCONT that has overtaken the news. */
    if (sigpending(&pending) == 0 && sigismember(&pending, SIGCONT))
        return;
    suffer(number);
    /* In an orphaned group nothing has stopped, and the app would not have either. */
    if (sigpending(&pending) == 0 && !sigismember(&pending, SIGCONT))
        (void)zygote_app_signal_group(app, SIGCONT);
}

/*
 * A shell goes on with its script or loop after Ctrl-C unless the command dies of the signal. It
 * shows the same status either way. The leader of a session has no shell above it.
 */
static void pass_interrupt_to_shell(const ZygoteApp *app) {
    if (zygote_app_get_state(app) == ZYGOTE_APP_KILLED && zygote_app_get_status(app) == SIGINT &&
        getsid(0) != getpid())
        suffer(SIGINT);
}

int relay_run(ZygoteClient *client, ZygoteApp *app, int signal_fd) {
    struct signalfd_siginfo info;
    bool has_seen_ctrl_c = false;

    while (zygote_app_get_state(app) < ZYGOTE_APP_EXITED) {
        if (zygote_client_next_changed(client) && zygote_app_get_state(app) == ZYGOTE_APP_STOPPED)
            stop_with(app, zygote_app_get_status(app));
        while (read(signal_fd, &info, sizeof(info)) == sizeof(info)) {
            has_seen_ctrl_c |= info.ssi_signo == SIGINT && info.ssi_code == SI_KERNEL;
            forward(app, &info);
        }

        int r = wait_for_news(client, signal_fd, USEC_INFINITY);
        if (r < 0)
            return r;
    }
    if (has_seen_ctrl_c)
        pass_interrupt_to_shell(app);
    return 0;
}
