#include "launcher/relay.h"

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

static int catch_signals(void) {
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

int relay_init(Relay *relay, const char *runtime_dir, Terminal *terminal) {
    *relay = (Relay){.terminal = terminal, .signal_fd = catch_signals()};
    return relay->signal_fd < 0 ? relay->signal_fd : zygote_client_new(runtime_dir, &relay->client);
}

void relay_done(Relay *relay) {
    zygote_app_free(TAKE(relay->app));
    zygote_client_free(TAKE(relay->client));
    close_fd(&relay->signal_fd);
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
static int wait_for_news(Relay *relay, int signal_fd, usec_t deadline) {
    const Terminal *terminal = relay->terminal;
    struct pollfd watches[2 + TERMINAL_WATCHES] = {
        {.fd = zygote_client_get_fd(relay->client), .events = POLLIN},
        {.fd = signal_fd, .events = POLLIN},
    };

    if (terminal)
        deadline = MIN(deadline, terminal_get_watches(terminal, watches + 2));
    if (poll(watches, terminal ? ARRAY_SIZE(watches) : 2, usec_poll_timeout(deadline)) < 0 &&
        errno != EINTR)
        return -errno;
    int r = watches[0].revents ? zygote_client_process(relay->client) : 0;
    return r < 0 ? r : watches[1].revents != 0;
}

static void tend_terminal(Relay *relay) {
    int number = relay->terminal ? terminal_process(relay->terminal) : 0;
    if (number > 0)
        (void)zygote_app_signal_group(relay->app, number);
}

int relay_await_start(Relay *relay) {
    usec_t deadline = USEC_INFINITY;
    struct signalfd_siginfo info;

    while (zygote_app_get_state(relay->app) == ZYGOTE_APP_STARTING) {
        if (usec_now() >= deadline) {
            while (read(relay->signal_fd, &info, sizeof(info)) == sizeof(info))
                suffer((int)info.ssi_signo);
            deadline = USEC_INFINITY;
        }
        /* An initialiser or a wrapper may use it already. */
        tend_terminal(relay);
        int r = wait_for_news(relay, deadline == USEC_INFINITY ? relay->signal_fd : -1, deadline);
        if (r < 0)
            return r;
        if (r > 0)
            deadline = usec_now() + START_GRACE;
    }
    if (relay->terminal && zygote_app_get_pid(relay->app) == 0)
        terminal_flush(relay->terminal, relay->signal_fd);
    return 0;
}

/* A terminal signals a whole job, and so does a shell that stops or continues one. */
static void forward(Relay *relay, const struct signalfd_siginfo *info) {
    int number = (int)info->ssi_signo;
    bool is_from_terminal = info->ssi_code == SI_KERNEL;

    relay->has_seen_ctrl_c |= number == SIGINT && is_from_terminal;
    if (relay->terminal && terminal_take_signal(relay->terminal, number, is_from_terminal))
        return;
    if (is_from_terminal || number == SIGCONT || number == SIGTSTP)
        (void)zygote_app_signal_group(relay->app, number);
    else
        (void)zygote_app_signal(relay->app, number);
}

static void stop_with_app(Relay *relay) {
    int number = zygote_app_get_status(relay->app);
    sigset_t pending;

    /* Whoever sent SIGSTOP to the app will continue the app, and not this process. */
    if (number == SIGSTOP && !(relay->terminal && terminal_is_ours(relay->terminal)))
        return;
    if (relay->terminal)
        terminal_flush(relay->terminal, relay->signal_fd);
    /* Stopping would discard a SIGCONT that has overtaken the news. */
    if (sigpending(&pending) == 0 && sigismember(&pending, SIGCONT))
        return;
    suffer(number);
    if (relay->terminal)
        terminal_return(relay->terminal);
    /* In an orphaned group nothing has stopped, and the app would not have either. */
    if (sigpending(&pending) == 0 && !sigismember(&pending, SIGCONT))
        (void)zygote_app_signal_group(relay->app, SIGCONT);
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

int relay_run(Relay *relay) {
    struct signalfd_siginfo info;

    while (zygote_app_get_state(relay->app) < ZYGOTE_APP_EXITED) {
        if (zygote_client_next_changed(relay->client) &&
            zygote_app_get_state(relay->app) == ZYGOTE_APP_STOPPED)
            stop_with_app(relay);
        while (read(relay->signal_fd, &info, sizeof(info)) == sizeof(info))
            forward(relay, &info);
        tend_terminal(relay);

        int r = wait_for_news(relay, relay->signal_fd, USEC_INFINITY);
        if (r < 0)
            return r;
    }
    if (relay->terminal)
        terminal_finish(relay->terminal, relay->signal_fd);
    if (relay->has_seen_ctrl_c)
        pass_interrupt_to_shell(relay->app);
    return 0;
}
