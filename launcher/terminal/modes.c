/*
 * The modes that an app sets on the proxy take effect on the real terminal. The proxy has EXTPROC,
 * which says just that: the other side edits and echoes, and is told of every change.
 *
 * Only changes are passed on, because the app and its neighbours also set the real one directly.
 */
#include <sys/epoll.h>

#include "launcher/terminal/internal.h"

static void set_proxy(Terminal *terminal, struct termios modes) {
    modes.c_lflag |= EXTPROC;
    (void)tcsetattr(terminal->slave, TCSANOW, &modes);
}

static void start_from(Terminal *terminal, const struct termios *modes) {
    set_proxy(terminal, *modes);
    terminal->modes.first = terminal->modes.known = *modes;
}

void modes_adopt(Terminal *terminal) {
    struct termios modes = {0};

    if (tcgetattr(terminal->real, &modes) == 0)
        start_from(terminal, &modes);
}

int modes_init(Terminal *terminal) {
    /* Setting modes wakes all who wait for a terminal, whereas room to write wakes only those who
     * wait for EPOLLOUT. */
    struct epoll_event event = {.events = EPOLLWRNORM | EPOLLET};
    struct termios modes = {0};

    if (tcgetattr(terminal->real, &modes) < 0)
        return -errno;
    terminal->is_nested = modes.c_lflag & EXTPROC;
    /* Seen from the background they are those of the shell's line editor. */
    if (!terminal_is_ours(terminal) && tcgetattr(terminal->slave, &modes) < 0)
        return -errno;
    start_from(terminal, &modes);

    terminal->modes.real_watch = epoll_create1(EPOLL_CLOEXEC);
    if (terminal->modes.real_watch < 0)
        return -errno;
    return or_errno(epoll_ctl(terminal->modes.real_watch, EPOLL_CTL_ADD, terminal->real, &event));
}

bool modes_take_notice(Terminal *terminal) {
    struct epoll_event event;
    return epoll_wait(terminal->modes.real_watch, &event, 1, 0) > 0;
}

static bool change_flags(tcflag_t *flags, tcflag_t before, tcflag_t after) {
    tcflag_t changed = before ^ after;

    *flags = (*flags & ~changed) | (after & changed);
    return changed != 0;
}

/* The line's speed and framing are left alone: a pseudo-terminal has none. */
static bool change(struct termios *modes, const struct termios *before,
                   const struct termios *after) {
    bool any = change_flags(&modes->c_iflag, before->c_iflag, after->c_iflag);

    any |= change_flags(&modes->c_oflag, before->c_oflag, after->c_oflag);
    any |= change_flags(&modes->c_lflag, before->c_lflag | EXTPROC, after->c_lflag | EXTPROC);
    for (size_t i = 0; i < NCCS; i++)
        if (before->c_cc[i] != after->c_cc[i]) {
            modes->c_cc[i] = after->c_cc[i];
            any = true;
        }
    return any;
}

bool modes_pass_on(Terminal *terminal) {
    Modes *modes = &terminal->modes;
    struct termios proxy = {0};
    struct termios real = {0};

    if (tcgetattr(terminal->slave, &proxy) < 0 || tcgetattr(terminal->real, &real) < 0)
        return true;
    if (!(proxy.c_lflag & EXTPROC))
        set_proxy(terminal, proxy);
    bool has_changed = change(&real, &modes->known, &proxy);
    if (!has_changed && !modes->owes_flush)
        return true;
    if (!terminal_is_ours(terminal))
        return false;

    if (modes->owes_flush)
        (void)tcflush(terminal->real, TCIFLUSH);
    if (has_changed)
        (void)tcsetattr(terminal->real, TCSANOW, &real);
    modes->owes_flush = false;
    modes->known = proxy;
    return true;
}

/* The reader may go straight on to save the modes of its stdin, sooner than a change is passed on.
 * If it keeps the echo off after all, that will look like a new change. */
bool modes_foresee_echo(Terminal *terminal) {
    Modes *modes = &terminal->modes;
    struct termios real;

    if ((modes->known.c_lflag & (ICANON | ECHO)) != ICANON || !(modes->first.c_lflag & ECHO) ||
        tcgetattr(terminal->real, &real) < 0)
        return false;
    real.c_lflag |= ECHO;
    modes->known.c_lflag |= ECHO;
    return tcsetattr(terminal->real, TCSANOW, &real) == 0;
}
