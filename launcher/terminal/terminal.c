#include <signal.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "common/log.h"
#include "launcher/terminal/internal.h"

/* Several times what a pseudo-terminal holds. */
#define FLUSH_FETCHES_MAX 64

DEFINE_AUTO(Terminal *, terminal_free)

bool fd_is_ready(int fd, short events) {
    return poll(&(struct pollfd){fd, events}, 1, 0) > 0;
}

static bool is_controlling_terminal(int fd) {
    pid_t session = tcgetsid(fd);
    return session >= 0 && session == getsid(0);
}

/* A change makes the kernel signal the app. */
static void copy_size(const Terminal *terminal) {
    struct winsize size;

    if (ioctl(terminal->real, TIOCGWINSZ, &size) == 0)
        (void)ioctl(terminal->master, TIOCSWINSZ, &size);
}

static int open_proxy(Terminal *terminal) {
    terminal->master = posix_openpt(O_RDWR | O_NONBLOCK | OPEN_FLAGS);
    if (terminal->master < 0 || unlockpt(terminal->master) < 0)
        return -errno;
    terminal->slave = ioctl(terminal->master, TIOCGPTPEER, O_RDWR | OPEN_FLAGS);
    if (terminal->slave < 0)
        return -errno;
    terminal->probe = ioctl(terminal->master, TIOCGPTPEER, O_RDONLY | O_NONBLOCK | OPEN_FLAGS);
    if (terminal->probe < 0)
        return -errno;
    copy_size(terminal);
    int r = modes_init(terminal);
    /* In packet mode the master also hears of new modes, and of flushes. */
    return r < 0 ? r : or_errno(ioctl(terminal->master, TIOCPKT, &(int){1}));
}

int terminal_new(Terminal **ret) {
    struct stat file;

    auto_close int real = open("/dev/tty", O_WRONLY | O_NONBLOCK | OPEN_FLAGS);
    if (real < 0)
        return errno == ENXIO || errno == ENOENT || errno == EIO ? 0 : -errno;

    AUTO(terminal_free) Terminal *terminal = malloc(sizeof(*terminal));
    if (!terminal)
        return -ENOMEM;
    *terminal = (Terminal){
        .real = take_fd(&real),
        .master = -1,
        .slave = -1,
        .probe = -1,
        .modes.real_watch = -1,
        .input.fd = -1,
    };
    /* Nothing would keep a job that starts in the background from reading what the shell is told.
     */
    terminal->lends_stdin = is_controlling_terminal(STDIN_FILENO) && terminal_is_ours(terminal);
    if (terminal->lends_stdin && fstat(STDIN_FILENO, &file) == 0)
        terminal->stdin_device = file.st_rdev;
    int r = open_proxy(terminal);
    if (r < 0)
        return r;
    *ret = TAKE(terminal);
    return 0;
}

/* The app then gets the errors that the real one gives. */
void terminal_hang_up(Terminal *terminal) {
    close_fd(&terminal->master);
    terminal->output.size = 0;
}

void terminal_free(Terminal *terminal) {
    if (!terminal)
        return;
    close_fd(&terminal->real);
    close_fd(&terminal->master);
    close_fd(&terminal->slave);
    close_fd(&terminal->probe);
    close_fd(&terminal->modes.real_watch);
    close_fd(&terminal->input.fd);
    free(terminal);
}

int terminal_get_app_fd(const Terminal *terminal) {
    return terminal->slave;
}

int terminal_stand_in(const Terminal *terminal, int fd) {
    if (!terminal || (fd == STDIN_FILENO && terminal->lends_stdin))
        return fd;
    return is_controlling_terminal(fd) ? terminal->slave : fd;
}

bool terminal_is_ours(const Terminal *terminal) {
    return tcgetpgrp(terminal->real) == getpgrp();
}

usec_t terminal_get_watches(const Terminal *terminal, struct pollfd ret[static TERMINAL_WATCHES]) {
    const Output *output = &terminal->output;
    bool is_up = terminal->master >= 0;
    bool fetches = is_up && output->size == 0;
    bool shows = output->size > 0 && !output->is_held;

    ret[0] = (struct pollfd){fetches ? terminal->master : -1, POLLIN};
    ret[1] = (struct pollfd){fetches ? terminal->modes.real_watch : -1, POLLIN};
    ret[2] = (struct pollfd){shows ? terminal->real : -1, POLLOUT};
    ret[3] = (struct pollfd){is_up && terminal->input.is_watched ? terminal->input.fd : -1, POLLIN};
    return is_up ? terminal->input.look_at : USEC_INFINITY;
}

int terminal_process(Terminal *terminal) {
    /* Asked for no event, poll() still reports a hang-up. */
    if (fd_is_ready(terminal->real, 0))
        terminal_hang_up(terminal);
    if (terminal->master < 0)
        return 0;

    if (output_fetch(terminal))
        input_look_soon(terminal);
    bool must_wait = usec_now() >= terminal->input.look_at && !modes_pass_on(terminal);
    output_show(terminal);

    int number = input_process(terminal);
    if (must_wait || terminal->output.is_held)
        number = SIGTTOU;
    if (terminal->was_reading && terminal->is_continued)
        number = SIGTTIN;
    terminal->is_continued = false;
    return number;
}

/* The kernel cannot stop the app for reading a terminal that does not control it. So one that is
 * stopped while it waits for input is stopped again, if it is continued in the background. */
static bool is_reading_stdin(const Terminal *terminal) {
    struct termios modes;

    return terminal->lends_stdin &&
           (reader_is_blocked(terminal->input.fd) ||
            (tcgetattr(terminal->real, &modes) == 0 && !(modes.c_lflag & ICANON)));
}

static void resume(Terminal *terminal) {
    copy_size(terminal);
    input_look_soon(terminal);
    terminal->is_continued = true;
    terminal->was_reading &= !terminal_is_ours(terminal);
}

bool terminal_take_signal(Terminal *terminal, int number, bool is_from_terminal) {
    if (number == SIGCONT)
        resume(terminal);
    else
        terminal->was_reading = number == SIGTSTP && is_reading_stdin(terminal);

    if (!is_from_terminal || terminal->master < 0)
        return false;
    if (number == SIGWINCH) {
        copy_size(terminal);
        return true;
    }
    /* It takes those that a key sends, and knows which of the app's own jobs is in front. */
    return ioctl(terminal->master, TIOCSIG, number) == 0;
}

static void flush(Terminal *terminal, void (*write_some)(Terminal *), int interrupting_fd) {
    struct pollfd watches[] = {{terminal->real, POLLOUT}, {interrupting_fd, POLLIN}};

    /* Bounded, because a process that the app has left behind may write on. */
    for (int n_fetched = 0; n_fetched < FLUSH_FETCHES_MAX && terminal->master >= 0;) {
        if (output_fetch(terminal))
            n_fetched++;
        else if (terminal->output.size == 0)
            break;
        write_some(terminal);
        if (terminal->output.is_held)
            break;
        if (terminal->output.size > 0 && poll(watches, ARRAY_SIZE(watches), -1) > 0 &&
            !watches[0].revents)
            break;
    }
}

void terminal_flush(Terminal *terminal, int interrupting_fd) {
    flush(terminal, output_show, interrupting_fd);
}

void terminal_finish(Terminal *terminal, int interrupting_fd) {
    int n_unread = 0;

    /* There is no job left to stop, so nothing is held back. */
    terminal->output.is_held = false;
    flush(terminal, output_write, interrupting_fd);
    if (ioctl(terminal->probe, FIONREAD, &n_unread) == 0 && n_unread > 0)
        log_warning("the app has left %d bytes of its last input unread", n_unread);
}

/* The shell has put its own modes back meanwhile. */
void terminal_return(Terminal *terminal) {
    if (terminal->master >= 0 && terminal_is_ours(terminal) && modes_pass_on(terminal))
        modes_adopt(terminal);
}
