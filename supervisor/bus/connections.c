/* The private socket with its peers, and the connection to a bus daemon. */
#include <sys/socket.h>

#include "common/fs.h"
#include "common/log.h"
#include "common/paths.h"
#include "common/text.h"
#include "supervisor/bus/internal.h"
#include "supervisor/host/base/watch.h"

#define PEERS_MAX 512
/* For users other than root and the supervisor's own, so that they cannot lock those two out. */
#define STRANGERS_MAX 128
#define PEERS_PER_STRANGER_MAX 32
/* Messages that a connection has not taken. Past this it is frozen, and is dropped. */
#define UNSENT_MAX 16384
#define UNSENT_TO_STRANGER_MAX 64

#define RETRY_MIN (100 * USEC_PER_MSEC)
#define RETRY_MAX (30 * USEC_PER_SEC)

static void connection_free(Connection *connection) {
    vector_remove(&connection->bus->connections, connection);
    calls_drop(connection);
    watch_end(&connection->socket);
    /* Not flushed: that would wait for the other side. */
    sd_bus_close_unref(connection->wire);
    free(connection->awaited);
    free(connection);
}

DEFINE_AUTO(Connection *, connection_free)

static int connection_new(Bus *bus, Connection **ret) {
    AUTO(connection_free) Connection *connection = malloc(sizeof(*connection));
    if (!connection)
        return -ENOMEM;
    *connection = (Connection){bus};

    int r = vector_append(&bus->connections, connection);
    if (r >= 0)
        r = sd_bus_new(&connection->wire);
    if (r >= 0)
        r = sd_bus_negotiate_fds(connection->wire, false);
    if (r >= 0)
        r = manager_export(connection);
    if (r >= 0)
        r = services_export(connection);
    if (r >= 0)
        *ret = TAKE(connection);
    return r;
}

Connection *connection_of(sd_bus_message *message) {
    /* A service's methods are handed its unit, but their slot still has the connection. */
    return sd_bus_slot_get_userdata(sd_bus_get_current_slot(sd_bus_message_get_bus(message)));
}

static bool has_room_for(const Bus *bus, uid_t uid) {
    size_t n_strangers = 0;
    size_t n_same = 0;

    VECTOR_FOREACH(Connection, connection, &bus->connections) {
        n_strangers += is_stranger(connection->peer);
        n_same += connection->peer == uid;
    }
    return bus->connections.count < PEERS_MAX &&
           (!is_stranger(uid) || (n_strangers < STRANGERS_MAX && n_same < PEERS_PER_STRANGER_MAX));
}

static int serve_peer(Bus *bus, int *fd) {
    AUTO(connection_free) Connection *connection = NULL;
    struct ucred peer;
    socklen_t size = sizeof(peer);

    if (getsockopt(*fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0 || !has_room_for(bus, peer.uid))
        return -EUSERS;
    int r = connection_new(bus, &connection);
    if (r >= 0)
        r = sd_bus_set_fd(connection->wire, *fd, *fd);
    if (r < 0)
        return r;
    take_fd(fd);
    connection->peer = peer.uid;

    r = sd_bus_set_server(connection->wire, true, bus->id);
    if (r >= 0)
        r = peer_start(connection);
    if (r >= 0)
        TAKE(connection);
    return r;
}

static int on_listen_again(sd_event_source *source, usec_t time, void *userdata) {
    return sd_event_source_set_enabled(((Bus *)userdata)->listening, SD_EVENT_ON);
}

static int on_peer(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    Bus *bus = userdata;
    auto_close int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    if (fd >= 0)
        (void)serve_peer(bus, &fd);
    /* Out of descriptors, the socket stays readable, and the loop would spin. */
    else if (errno != EAGAIN && watch_time(host_event(bus->host), usec_now() + RETRY_MIN,
                                           on_listen_again, bus, &bus->listen_again) >= 0)
        (void)sd_event_source_set_enabled(source, SD_EVENT_OFF);
    return 0;
}

static int listen_privately(Bus *bus, Error *error) {
    static const SocketConfig config = {RUNTIME_PRIVATE_BUS, SOCK_STREAM | SOCK_NONBLOCK, 0666};

    /* Not sd_id128_randomize(), which can wait for entropy early in boot. */
    bus->id = (sd_id128_t){.qwords = {usec_wall_clock(), (uint64_t)getpid()}};
    int r = bound_socket_open(host_runtime_dir(bus->host), &config, &bus->listener, error);
    if (r < 0)
        return r;
    r = sd_event_add_io(host_event(bus->host), &bus->listening, bus->listener.fd, EPOLLIN, on_peer,
                        bus);
    return r < 0 ? error_errno(error, r, "cannot watch the private socket") : 0;
}

static int on_name_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    enum {
        IN_QUEUE = 2
    };
    Connection *connection = userdata;
    Bus *bus = connection->bus;
    uint32_t outcome = 0;

    connection->was_refused = sd_bus_message_is_method_error(reply, NULL);
    if (connection->was_refused && bus->reconnect_delay == 0)
        log_warning("cannot take the name " BUS_NAME
                    " (is the bus policy installed?), and will keep trying: %s",
                    sd_bus_message_get_error(reply)->message);
    if (connection->was_refused)
        return 0;
    if (sd_bus_message_read(reply, "u", &outcome) >= 0 && outcome == IN_QUEUE)
        log_warning("another program has the name " BUS_NAME "; waiting for it");
    bus->reconnect_delay = 0;
    return 0;
}

static int connect_to_daemon(Bus *bus) {
    AUTO(connection_free) Connection *connection = NULL;

    int r = connection_new(bus, &connection);
    if (r < 0)
        return r;
    connection->is_daemon = connection->subscribed = true;
    r = sd_bus_set_address(connection->wire, bus->daemon_address);
    if (r >= 0)
        r = sd_bus_set_bus_client(connection->wire, true);
    /* If there is no daemon yet, this waits for its socket to appear, without polling. */
    if (r >= 0)
        r = sd_bus_set_watch_bind(connection->wire, true);
    if (r >= 0)
        r = sd_bus_start(connection->wire);
    if (r >= 0)
        r = sd_bus_attach_event(connection->wire, host_event(bus->host), SD_EVENT_PRIORITY_NORMAL);
    if (r >= 0)
        r = sd_bus_request_name_async(connection->wire, NULL, BUS_NAME, SD_BUS_NAME_QUEUE,
                                      on_name_reply, connection);
    if (r >= 0)
        TAKE(connection);
    return r;
}

static void reconnect_later(Bus *bus);

static int on_reconnect(sd_event_source *source, usec_t time, void *userdata) {
    Bus *bus = userdata;

    int r = connect_to_daemon(bus);
    if (r < 0 && bus->reconnect_delay == 0)
        log_warning("cannot connect to the bus at %s, and will keep trying: %s",
                    bus->daemon_address, strerror(-r));
    if (r < 0)
        reconnect_later(bus);
    return 0;
}

static void reconnect_later(Bus *bus) {
    bus->reconnect_delay = MIN(MAX(bus->reconnect_delay * 2, RETRY_MIN), RETRY_MAX);
    (void)watch_time(host_event(bus->host), usec_now() + bus->reconnect_delay, on_reconnect, bus,
                     &bus->reconnect);
}

static bool is_finished(Connection *connection) {
    uint64_t n_unsent = 0;

    if (!connection->is_daemon && peer_watch(connection) < 0)
        return true;
    (void)sd_bus_get_n_queued_write(connection->wire, &n_unsent);
    return connection->was_refused || sd_bus_is_open(connection->wire) <= 0 ||
           n_unsent > (is_stranger(connection->peer) ? UNSENT_TO_STRANGER_MAX : UNSENT_MAX);
}

void connections_tend(Bus *bus) {
    for (size_t i = bus->connections.count; i-- > 0;) {
        Connection *connection = bus->connections.items[i];
        /* A reload settles from inside its own call. */
        if (sd_bus_get_current_message(connection->wire) || !is_finished(connection))
            continue;
        if (connection->is_daemon && !connection->was_refused && bus->reconnect_delay == 0)
            log_warning("lost the bus at %s; reconnecting", bus->daemon_address);
        if (connection->is_daemon)
            reconnect_later(bus);
        connection_free(connection);
    }
}

int connections_open(Bus *bus, Error *error) {
    int r = listen_privately(bus, error);
    if (r >= 0 && bus->daemon_address)
        on_reconnect(NULL, 0, bus);
    return r;
}

void connections_close(Bus *bus) {
    while (bus->connections.count > 0)
        connection_free(bus->connections.items[0]);
    vector_done(&bus->connections);
    watch_end(&bus->listening);
    watch_end(&bus->listen_again);
    watch_end(&bus->reconnect);
    bound_socket_done(&bus->listener);
}
