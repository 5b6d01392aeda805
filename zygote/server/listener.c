/* Accepts connections, within the limits for each user and for all of them. */
#include <sys/socket.h>

#include "common/fs.h"
#include "zygote/server/internal.h"

#define ACCEPT_PAUSE (100 * USEC_PER_MSEC)

static User *user_get(Server *server, uid_t uid) {
    User *user;
    LIST_FOREACH(user, &server->users, in_server)
        if (user->uid == uid)
            return user;

    user = calloc(1, sizeof(*user));
    if (user) {
        user->uid = uid;
        LIST_INSERT_HEAD(&server->users, user, in_server);
    }
    return user;
}

void user_release(User *user) {
    if (user->n_connections > 0 || user->n_children > 0)
        return;
    LIST_REMOVE(user, in_server);
    free(user);
}

bool server_can_spare(const Server *server, unsigned n_descriptors) {
    rlim_t held = server->n_connections + DESCRIPTORS_PER_START * (rlim_t)server->n_starts;
    return held + n_descriptors <= server->heritage->limits[RLIMIT_NOFILE].rlim_max / 2;
}

static int check_limits(const Server *server, const User *user, Error *error) {
    const Settings *settings = &server->heritage->settings;

    if (user->n_connections >= settings->max_connections_per_user)
        return error_set(error, EAGAIN, "uid %u has reached its limit of %u connections", user->uid,
                         settings->max_connections_per_user);
    if (server->n_connections >= settings->max_connections || !server_can_spare(server, 1))
        return error_set(error, EAGAIN, "the zygote has reached its limit of %u connections",
                         server->n_connections);
    return 0;
}

static int admit(Listener *listener, int fd, Error *error) {
    Server *server = listener->server;
    AUTO_DONE(peer_done) Peer peer = {0};

    int r = peer_identify(fd, &peer);
    if (r < 0)
        return error_errno(error, r, "cannot identify the client");
    User *user = user_get(server, peer.uid);
    if (!user)
        return error_oom(error);

    r = access_is_trusted(&server->access, &peer) ? 0 : check_limits(server, user, error);
    if (r >= 0)
        r = connection_open(listener, fd, &peer, user, error);
    user_release(user);
    return r;
}

/* The client has not said what it speaks. A record starts with the pid -1 that suits them all. */
static void turn_away(int fd, int code, const char *reason) {
    AUTO_DONE(buffer_done) Buffer reply = {0};
    Record refusal = {-1, RECORD_FAILED, -code, reason, strlen(reason)};

    if (wire_append_record(&reply, &refusal) >= 0)
        (void)unix_socket_send(fd, &(struct iovec){reply.data, reply.size}, 1, NULL, 0);
}

static int watch_listeners(Server *server, uint32_t events) {
    int r = 0;
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(server->listeners); i++)
        if (server->listeners[i].watch.fd >= 0)
            r = loop_watch(&server->loop, &server->listeners[i].watch, events);
    return r;
}

static void on_resume(void *userdata) {
    (void)watch_listeners(userdata, EPOLLIN);
}

static void on_connection(void *userdata, uint32_t events) {
    Listener *listener = userdata;
    Server *server = listener->server;
    Error error;

    int fd = accept4(listener->watch.fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (fd < 0 && (errno == EAGAIN || errno == ECONNABORTED))
        return;
    if (fd < 0) {
        /* The client stays in the queue, and would make the loop spin. */
        server_complain(server, "cannot accept a connection: %s", strerror(errno));
        (void)watch_listeners(server, 0);
        timer_set(server->resume_accepting, usec_now() + ACCEPT_PAUSE);
        return;
    }

    int r = admit(listener, fd, &error);
    if (r < 0) {
        server_complain(server, "refused a connection: %s", error.text);
        turn_away(fd, r, error.text);
        close(fd);
    }
}

int listeners_start(Server *server, Error *error) {
    const int fds[] = {server->init.socket_fd, server->init.pool_socket_fd};

    for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
        Listener *listener = &server->listeners[i];
        *listener = (Listener){server, {fds[i], on_connection, listener}, .is_pool_socket = i > 0};
        int r = fds[i] < 0 ? 0 : fd_set_nonblocking(fds[i], true);
        if (r < 0)
            return error_errno(error, r, "cannot set up the socket");
    }
    server->resume_accepting = loop_add_timer(&server->loop, on_resume, server);
    int r = watch_listeners(server, EPOLLIN);
    return r < 0 ? error_errno(error, r, "cannot watch the socket") : 0;
}
