/*
 * From the real terminal to the proxy, a line or a key at a time, and only for a reader. Nothing
 * says when one comes, so while input waits for it this looks again, ever less often.
 */
#include <signal.h>

#include "launcher/terminal/internal.h"

#define DELAY_FIRST USEC_PER_MSEC
#define DELAY_LONGEST (256 * USEC_PER_MSEC)
/* Input that has lain there for this long is not being read through stdin. */
#define DELAY_FOR_POLLERS (8 * USEC_PER_MSEC)
/* For the reader of a password to turn the echo back on. */
#define DELAY_AFTER_PASSWORD (32 * USEC_PER_MSEC)
#define LINE_SIZE 4096
#define ESCAPE '\033'

typedef enum Demand {
    DEMAND_NONE,
    DEMAND_READ,
    DEMAND_POLL,
} Demand;

static void look_in(Input *input, usec_t delay) {
    input->delay = delay;
    input->look_at = usec_add(usec_now(), delay);
}

static void look_later(Input *input) {
    look_in(input, MIN(MAX(2 * input->delay, DELAY_FIRST), DELAY_LONGEST));
}

void input_look_soon(Terminal *terminal) {
    Input *input = &terminal->input;

    input->delay = MIN(input->delay, DELAY_FOR_POLLERS);
    input->look_at = MIN(input->look_at, usec_now() + DELAY_FOR_POLLERS);
}

static Demand find_demand(const Terminal *terminal) {
    if (fd_is_ready(terminal->probe, POLLIN))
        return DEMAND_NONE;
    if (reader_is_blocked(terminal->probe))
        return DEMAND_READ;
    bool has_waited = terminal->input.delay >= DELAY_FOR_POLLERS;
    return has_waited && reader_is_polling(terminal) ? DEMAND_POLL : DEMAND_NONE;
}

/* The terminal gives a line, or nothing for the end of the file, which EXTPROC takes as that key.
 */
static ssize_t read_line(int fd, const struct termios *modes, char line[static LINE_SIZE]) {
    ssize_t size = read(fd, line, LINE_SIZE);
    if (size != 0)
        return size;
    line[0] = (char)modes->c_cc[VEOF];
    return 1;
}

/* A key of several bytes must arrive whole, and what follows Enter may be for the next program. */
static ssize_t read_keys(int fd, Demand demand, char keys[static LINE_SIZE]) {
    ssize_t size = 0;

    while (size < LINE_SIZE && read(fd, keys + size, 1) == 1) {
        unsigned char byte = (unsigned char)keys[size++];
        bool is_whole_key = size == 1 && byte != ESCAPE && byte < 0x80;
        if (byte == '\n' || byte == '\r' || (is_whole_key && demand == DEMAND_READ))
            break;
    }
    return size;
}

static void deliver(Terminal *terminal, Demand demand) {
    Input *input = &terminal->input;
    struct termios modes = {0};
    char bytes[LINE_SIZE];

    look_in(input, DELAY_FIRST);
    /* On its way to reading, the app may have discarded this very input, or changed the modes. */
    if (output_fetch(terminal) || !modes_pass_on(terminal) || tcgetattr(input->fd, &modes) < 0)
        return;
    ssize_t size = modes.c_lflag & ICANON ? read_line(input->fd, &modes, bytes)
                                          : read_keys(input->fd, demand, bytes);
    if (size <= 0)
        return;
    if (terminal->is_nested)
        close_fd(&input->fd);
    if (modes_foresee_echo(terminal))
        look_in(input, DELAY_AFTER_PASSWORD);
    (void)!write(terminal->master, bytes, (size_t)size);
    explicit_bzero(bytes, (size_t)size);
}

/* To an outer launcher, having /dev/tty open for reading is a demand. */
static void open_as_needed(Terminal *terminal) {
    if (terminal->is_nested && find_demand(terminal) == DEMAND_NONE)
        close_fd(&terminal->input.fd);
    else if (terminal->input.fd < 0)
        terminal->input.fd = open("/dev/tty", O_RDONLY | O_NONBLOCK | OPEN_FLAGS);
}

int input_process(Terminal *terminal) {
    Input *input = &terminal->input;

    if (usec_now() < input->look_at && !(input->is_watched && fd_is_ready(input->fd, POLLIN)))
        return 0;
    input->is_watched = false;
    look_later(input);
    if (!terminal_is_ours(terminal))
        return reader_is_blocked(terminal->probe) || reader_is_on_stdin(terminal) ? SIGTTIN : 0;

    open_as_needed(terminal);
    if (fd_is_ready(input->fd, POLLIN)) {
        Demand demand = find_demand(terminal);
        if (demand != DEMAND_NONE)
            deliver(terminal, demand);
        return 0;
    }
    input->is_watched = true;
    if (!terminal->is_nested && input->fd >= 0)
        *input = (Input){.fd = input->fd, .is_watched = true, .look_at = USEC_INFINITY};
    return 0;
}
