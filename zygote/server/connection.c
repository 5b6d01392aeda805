/*
 * One client's bytes. Requests are answered in order, and a client that does not read its replies
 * is not read from. A connection is freed only from its own handler: anything else that has work
 * for it asks for EPOLLOUT.
 */
#include <sys/socket.h>

#include "zygote/server/internal.h"

#define READ_SIZE ((size_t)16 * 1024)
/* What one user may leave with the zygote. A descriptor counts as so many bytes. */
#define USER_BYTES_MAX ((size_t)16 << 20)
#define DESCRIPTOR_WEIGHT ((size_t)64 * 1024)
#define OUTPUT_MAX ((size_t)1 << 20)

static bool is_trusted(const Connection *connection) {
    return access_is_trusted(&connection->server->access, &connection->peer);
}

/* Brings the user's account, and the connection's place in the list, up to date. */
static void account(Connection *connection) {
    size_t n_fds = connection->request_fds.count + connection->later_fds.count;
    size_t n_bytes = connection->input.size + connection->output.size + n_fds * DESCRIPTOR_WEIGHT;
    bool has_input = connection->input.size > 0;

    connection->user->n_bytes += n_bytes - connection->n_bytes_charged;
    connection->n_bytes_charged = n_bytes;
    if (has_input == connection->has_input)
        return;
    connection->has_input = has_input;
    TAILQ_REMOVE(&connection->server->connections, connection, in_server);
    if (has_input)
        TAILQ_INSERT_HEAD(&connection->server->connections, connection, in_server);
    else
        TAILQ_INSERT_TAIL(&connection->server->connections, connection, in_server);
}

void connections_wipe(Server *server) {
    for (Connection *connection = TAILQ_FIRST(&server->connections);
         connection && connection->has_input; connection = TAILQ_NEXT(connection, in_server))
        explicit_bzero(connection->input.data, connection->input.size);
}

static void stop_reading(Connection *connection) {
    connection->has_ended = true;
    connection->is_held = false;
    connection->framer = (Framer){0};
    buffer_done(&connection->input);
    received_fds_done(&connection->request_fds);
    received_fds_done(&connection->later_fds);
}

static void connection_free(Connection *connection) {
    apps_disconnect(connection);
    stop_reading(connection);
    buffer_done(&connection->output);
    close_fd(&connection->output_fd);
    account(connection);

    TAILQ_REMOVE(&connection->server->connections, connection, in_server);
    connection->server->n_connections -= !is_trusted(connection);
    connection->user->n_connections--;
    user_release(connection->user);
    loop_close(&connection->server->loop, &connection->watch);
    peer_done(&connection->peer);
    free(connection);
}

void connections_close(Server *server) {
    while (!TAILQ_EMPTY(&server->connections))
        connection_free(TAILQ_FIRST(&server->connections));
}

static void write_output(Connection *connection) {
    Buffer *output = &connection->output;

    if (output->size == 0 || connection->is_broken)
        return;
    struct iovec bytes = {output->data, output->size};
    ssize_t sent = unix_socket_send(connection->watch.fd, &bytes, 1, &connection->output_fd,
                                    connection->output_fd >= 0);
    /* With too many descriptors in flight, the answer matters more than its pidfd. */
    if (sent == -ETOOMANYREFS)
        sent = unix_socket_send(connection->watch.fd, &bytes, 1, NULL, 0);
    if (sent > 0) {
        buffer_consume(output, sent);
        close_fd(&connection->output_fd);
    }
    if ((sent < 0 && sent != -EAGAIN) || output->size > OUTPUT_MAX)
        connection->is_broken = true;
}

/* After its last request, a client may still wait for the answer and for news of its apps. */
static bool is_over(const Connection *connection) {
    return connection->is_broken ||
           (connection->has_ended && connection->output.size == 0 && LIST_EMPTY(&connection->apps));
}

static void update_watch(Connection *connection) {
    bool has_output = connection->output.size > 0;
    bool can_go_on = connection->is_held && !connection->starting;
    uint32_t events = has_output || can_go_on || is_over(connection) ? EPOLLOUT
                      : connection->is_held || connection->has_ended ? 0
                                                                     : EPOLLIN;

    account(connection);
    /* A full socket never becomes writable, but this makes it hang up. */
    if (loop_watch(&connection->server->loop, &connection->watch, events) < 0 ||
        connection->is_broken)
        (void)shutdown(connection->watch.fd, SHUT_RDWR);
}

void connection_flush(Connection *connection) {
    write_output(connection);
    update_watch(connection);
}

/* Android's client repeats its descriptors with every write, so the latest ones count. */
static void claim_later_fds(Connection *connection) {
    if (connection->later_fds.count == 0 && !connection->later_fds.truncated)
        return;
    received_fds_done(&connection->request_fds);
    connection->request_fds = connection->later_fds;
    connection->later_fds = (ReceivedFds){0};
}

static void refuse(Connection *connection, int code, const char *reason) {
    reply_refuse_spawn(connection, connection->framer.extended,
                       &(Outcome){RECORD_FAILED, -code, reason});
}

/* False if the request has to wait. A signal has no answer, so it may overtake a start. */
static bool handle_request(Connection *connection) {
    const Framer *framer = &connection->framer;
    AUTO_DONE(request_done) Request request = {0};
    Error error;

    int r = framer->flaw ? error_set(&error, EINVAL, "%s", framer->flaw)
                         : request_parse(&request, connection->input.data, framer->size, &error);
    bool must_wait = connection->starting || connection->output.size > 0;
    if (must_wait && (r < 0 || request.command != COMMAND_SIGNAL))
        return false;
    if (r >= 0)
        command_run(connection, &request);
    else if (request.command == COMMAND_SPAWN || framer->extended)
        refuse(connection, r, error.text);
    else
        reply_refuse_command(connection, -1, error.text);
    return true;
}

/* Refuses what cannot be read or kept, and reads no more. */
static void give_up(Connection *connection, int code, const char *reason) {
    /* A refusal now would be taken for the answer to the start that is under way. */
    if (!connection->starting)
        refuse(connection, code, reason);
    stop_reading(connection);
}

static void drop_request(Connection *connection) {
    received_fds_done(&connection->request_fds);
    framer_next(&connection->framer, &connection->input);
    connection->is_held = connection->input.size > 0;
    if (connection->is_pool_socket)
        stop_reading(connection);
}

/* For input that stays, whether it is incomplete or waits its turn. */
static int check_budget(Connection *connection, Error *error) {
    account(connection);
    if (connection->user->n_bytes <= USER_BYTES_MAX || is_trusted(connection))
        return 0;
    return error_set(error, ENOBUFS, "uid %u has too many unfinished requests",
                     connection->peer.uid);
}

/* One request for each turn of the loop, so that a client with many delays no other. */
static void advance(Connection *connection) {
    Error error;

    int r = framer_scan(&connection->framer, &connection->input, &error);
    if (connection->framer.scanned == connection->input.size)
        claim_later_fds(connection);
    connection->is_held = r > 0;
    if (r > 0 && handle_request(connection))
        drop_request(connection);
    if (r >= 0 && connection->input.size > 0)
        r = check_budget(connection, &error);
    if (r < 0)
        give_up(connection, r, error.text);
}

/* Returns whether anything came. */
static bool receive(Connection *connection) {
    Buffer *input = &connection->input;

    ssize_t got = buffer_reserve(input, READ_SIZE);
    if (got >= 0)
        got = unix_socket_receive(connection->watch.fd, input->data + input->size, READ_SIZE,
                                  &connection->later_fds);
    if (got > 0)
        input->size += got;
    else if (got != -EAGAIN)
        stop_reading(connection);
    account(connection);
    return got > 0;
}

static void on_event(void *userdata, uint32_t events) {
    Connection *connection = userdata;
    bool progressed = false;

    write_output(connection);
    if (!connection->is_held && !connection->has_ended && (events & EPOLLIN))
        progressed = receive(connection);
    if ((progressed || connection->is_held) && !connection->is_broken)
        advance(connection);
    if (connection->input.size == 0)
        buffer_done(&connection->input);

    /* What a client sent before it hung up is read first: it may not care for the answer. */
    if (is_over(connection) || ((events & (EPOLLHUP | EPOLLERR)) && !progressed))
        connection_free(connection);
    else
        update_watch(connection);
}

int connection_open(Listener *listener, int fd, Peer *peer, User *user, Error *error) {
    Server *server = listener->server;

    auto_free Connection *connection = malloc(sizeof(*connection));
    if (!connection)
        return error_oom(error);
    *connection = (Connection){
        .server = server,
        .watch = {fd, on_event, connection},
        .peer = *peer,
        .user = user,
        .is_pool_socket = listener->is_pool_socket,
        .output_fd = -1,
    };
    int r = loop_watch(&server->loop, &connection->watch, EPOLLIN);
    if (r < 0)
        return error_errno(error, r, "cannot watch the connection");
    *peer = (Peer){0};
    server->n_connections += !is_trusted(connection);
    user->n_connections++;
    TAILQ_INSERT_TAIL(&server->connections, connection, in_server);
    TAKE(connection);
    return 0;
}
