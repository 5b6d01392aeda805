/*
 * Reads and writes for one peer of the private socket. sd_bus_attach_event() would hold a message
 * of up to 128 MiB for anybody, and overlook a call that arrives along with the authentication.
 */
#include <poll.h>
#include <sys/ioctl.h>

#include "supervisor/bus/internal.h"

#define STEPS_PER_TURN 16
#define UNFINISHED_MAX ((size_t)256 << 10)
/* More can arrive between counting and reading, so no read is free. */
#define READ_COST_MIN (UNFINISHED_MAX / 32)

static int on_message(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    ((Connection *)userdata)->unfinished = 0;
    return 0;
}

/* Counts what sd-bus is about to take in, until a whole message has come of it. */
static int step(Connection *connection, int fd) {
    int n_waiting = 0;

    /* Once it is closing, sd-bus would close the socket under the event loop. */
    if (sd_bus_is_open(connection->wire) <= 0)
        return -ECONNRESET;
    if (is_stranger(connection->peer) && connection->unfinished > UNFINISHED_MAX)
        return -EMSGSIZE;
    (void)ioctl(fd, FIONREAD, &n_waiting);
    if (n_waiting > 0)
        connection->unfinished += MAX((size_t)n_waiting, READ_COST_MIN);
    return sd_bus_process(connection->wire, NULL);
}

static int on_socket(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Connection *connection = userdata;

    connection->last_step = 1;
    for (int i = 0; i < STEPS_PER_TURN && connection->last_step > 0; i++)
        connection->last_step = step(connection, fd);
    return 0;
}

int peer_start(Connection *connection) {
    int r = sd_bus_add_filter(connection->wire, NULL, on_message, connection);
    if (r >= 0)
        r = sd_bus_start(connection->wire);
    if (r < 0)
        return r;
    return sd_event_add_io(host_event(connection->bus->host), &connection->socket,
                           sd_bus_get_fd(connection->wire), EPOLLIN, on_socket, connection);
}

int peer_watch(Connection *connection) {
    int events =
        connection->last_step < 0 ? connection->last_step : sd_bus_get_events(connection->wire);
    if (events < 0)
        return events;
    /* What sd-bus has read already wakes nobody, so room to write stands in for it. */
    bool wants_turn = events & POLLOUT || connection->last_step > 0;
    return sd_event_source_set_io_events(connection->socket, EPOLLIN | (wants_turn ? EPOLLOUT : 0));
}
