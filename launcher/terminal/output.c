/* From the proxy to the real terminal, as the bytes that the app would have put there itself. */
#include <sys/ioctl.h>

#include "launcher/terminal/internal.h"

#define PACKET_DATA_MAX 4096

/* False if there is no packet. Its first byte says whether data follows, or what has happened. */
static bool fetch_packet(Terminal *terminal, size_t most) {
    Output *output = &terminal->output;
    char packet[1 + PACKET_DATA_MAX];

    ssize_t got = read(terminal->master, packet, 1 + most);
    if (got <= 0)
        return false;
    terminal->modes.owes_flush |= (packet[0] & TIOCPKT_FLUSHREAD) != 0;
    memcpy(output->bytes + output->size, packet + 1, (size_t)got - 1);
    output->size += (size_t)got - 1;
    return true;
}

static bool fetch_packets(Terminal *terminal) {
    const Output *output = &terminal->output;
    bool any = false;

    while (output->size < OUTPUT_SIZE - 2 * PACKET_DATA_MAX &&
           fetch_packet(terminal, PACKET_DATA_MAX))
        any = true;
    /* So that CR and LF are not parted. */
    while (output->size > 0 && output->size < OUTPUT_SIZE &&
           output->bytes[output->size - 1] == '\r' && fetch_packet(terminal, 1))
        continue;
    return any;
}

static bool adds_returns(int fd) {
    struct termios modes;
    return tcgetattr(fd, &modes) == 0 && (modes.c_oflag & OPOST) && (modes.c_oflag & ONLCR);
}

/* Takes one CR from ahead of each LF, or only where that leaves another. */
static void remove_returns(Output *output, bool leaves_one) {
    size_t kept = 0;

    for (size_t i = 0; i < output->size; i++) {
        if (output->bytes[i] == '\n' && kept > 0 && output->bytes[kept - 1] == '\r' &&
            (!leaves_one || (kept > 1 && output->bytes[kept - 2] == '\r')))
            kept--;
        output->bytes[kept++] = output->bytes[i];
    }
    output->size = kept;
}

bool output_fetch(Terminal *terminal) {
    Output *output = &terminal->output;

    if (output->size > 0)
        return false;
    bool modes_are_new = modes_take_notice(terminal);
    if (!fetch_packets(terminal))
        return false;
    /* The modes come first, since a prompt may invite a password. */
    (void)modes_pass_on(terminal);

    /* The proxy has made CR LF of each LF. Where the real one has only just stopped doing so, the
     * text may be from before, and must not come out as a staircase. */
    modes_are_new |= fd_is_ready(terminal->modes.real_watch, POLLIN);
    if (adds_returns(terminal->real))
        remove_returns(output, false);
    else if (adds_returns(terminal->slave))
        remove_returns(output, modes_are_new);
    return true;
}

void output_write(Terminal *terminal) {
    Output *output = &terminal->output;

    ssize_t sent = output->size > 0 ? write(terminal->real, output->bytes, output->size) : 0;
    if (sent < 0 && errno != EAGAIN && errno != EINTR)
        terminal_hang_up(terminal);
    if (sent <= 0)
        return;
    output->size -= (size_t)sent;
    memmove(output->bytes, output->bytes + sent, output->size);
}

void output_show(Terminal *terminal) {
    struct termios modes;

    terminal->output.is_held = terminal->output.size > 0 && !terminal_is_ours(terminal) &&
                               tcgetattr(terminal->real, &modes) == 0 && (modes.c_lflag & TOSTOP);
    if (!terminal->output.is_held)
        output_write(terminal);
}
