/* The zygote's end of the control socket (common/control/control.h), and the services it forks. */
#include "common/control/control.h"

#include <fcntl.h>
#include <sys/pidfd.h>

#include "common/log.h"
#include "common/text.h"
#include "zygote/server/internal.h"

static void update_watch(Server *server) {
    (void)loop_watch(&server->loop, &server->control_watch,
                     channel_has_backlog(&server->control) ? EPOLLIN | EPOLLOUT : EPOLLIN);
}

int control_send(Server *server, Message message) {
    if (server->control.fd < 0) {
        message_done(&message);
        return 0;
    }
    int r = channel_send(&server->control, &message);
    update_watch(server);
    return r;
}

void control_send_fact(Server *server, const char *name, const char *value) {
    Message message = message_new(CONTROL_FACT);
    message_add(&message, "name", "%s", name);
    message_add(&message, "value", "%s", value);
    (void)control_send(server, message);
}

void control_send_exit(Child *child, int status) {
    /* When the zygote is the cause, its own exit must be the first that the supervisor sees. */
    if (child->server->control.fd < 0 || child->server->is_finished)
        return;
    Message message = message_new(CONTROL_EXITED);
    message_add(&message, "pid", "%d", child->pid);
    message_add(&message, "status", "%d", status);
    (void)control_send(child->server, message);
}

static Message answer_new(const char *verb, uint64_t spawn_id) {
    Message message = message_new(verb);
    message_add(&message, "id", "%ju", (uintmax_t)spawn_id);
    return message;
}

static void send_failure(Server *server, uint64_t spawn_id, const char *reason) {
    Message message = answer_new(CONTROL_SPAWN_FAILED, spawn_id);
    message_add(&message, "error", "%s", reason);
    (void)control_send(server, message);
}

static void on_service_settled(Child *child, const Outcome *outcome) {
    if (outcome->kind == RECORD_STARTED)
        (void)control_send(child->server, answer_new(CONTROL_SPAWNED, child->spawn_id));
    else
        send_failure(child->server, child->spawn_id, outcome->reason);
}

static int send_forked(const Child *child) {
    auto_close int pidfd = pidfd_open(child->pid, 0);
    if (pidfd < 0)
        return -errno;

    Message message = answer_new(CONTROL_FORKED, child->spawn_id);
    message_add(&message, "pid", "%d", child->pid);
    message_add_fd(&message, "pidfd", pidfd);
    return control_send(child->server, message);
}

static void on_service_taken(Child *child) {
    Error error;

    int r = send_forked(child);
    if (r >= 0)
        return;
    error_format(&error, r, "cannot keep track of the process");
    child_discard(child);
    send_failure(child->server, child->spawn_id, error.text);
}

static void on_service_chose_way(Child *child, const Report *report) {
    ways_note(child->server, child->name, report->error.text);
}

static void spawn_service(Server *server, Message *message) {
    static const ChildHandlers handlers = {
        .settled = on_service_settled,
        .ended = control_send_exit,
        .taken = on_service_taken,
        .chose_way = on_service_chose_way,
    };
    uint64_t spawn_id = message_get_unsigned(message, "id", 0);
    auto_free char *name = strdup(text_or(message_get(message, "name"), ""));
    Order order = {ORDER_SERVICE, message->data, message->size, message->fds, message->n_fds};
    Child *child;
    Error error;

    server->service_request = message;
    int r = child_start(server, &order, &handlers, &child, &error);
    server->service_request = NULL;
    if (r >= 0) {
        child->spawn_id = spawn_id;
        child->name = TAKE(name);
    } else {
        send_failure(server, spawn_id, error.text);
    }
    explicit_bzero(message->data, message->size);
}

static void take_property(Server *server, const Message *message) {
    const char *name = text_after(text_or(message_get(message, "name"), ""), "wrap.");
    if (!name)
        return;

    StrvBuilder *wrappers = &server->heritage->settings.wrappers;
    strv_assignf(wrappers, "%s=%s", name, text_or(message_get(message, "value"), ""));
    if (wrappers->failed)
        log_warning("cannot set wrap.%s: out of memory", name);
    pool_rebuild(server);
}

static void on_control(void *userdata, uint32_t events) {
    Server *server = userdata;
    AUTO_DONE(message_done) Message message = {0};

    if (events & EPOLLOUT) {
        (void)channel_flush(&server->control);
        update_watch(server);
    }
    int r = message_receive(server->control.fd, &message);
    if (r == -EPIPE)
        server_finish(server, EXIT_SUCCESS);
    if (r <= 0)
        return;

    const char *verb = message_verb(&message);
    if (text_equal(verb, CONTROL_PING))
        (void)control_send(server, message_new(CONTROL_PONG));
    else if (text_equal(verb, CONTROL_SPAWN))
        spawn_service(server, &message);
    else if (text_equal(verb, CONTROL_PROPERTY))
        take_property(server, &message);
    else if (text_equal(verb, CONTROL_RESUME))
        server->is_held_back = false;
    else if (text_equal(verb, CONTROL_NO_COPY))
        server->shares_preload = false;
}

void control_hear_last_words(Server *server) {
    for (int r = 1; r > 0 && server->control.fd >= 0;) {
        AUTO_DONE(message_done) Message message = {0};
        r = message_receive(server->control.fd, &message);
        /* A copy ends with the supervisor. */
        if (r == -EPIPE || (r > 0 && text_equal(message_verb(&message), CONTROL_NO_COPY)))
            server->shares_preload = false;
    }
}

int control_start(Server *server, int fd, Error *error) {
    if (fd < 0)
        return 0;

    server->control.fd = fd;
    server->control_watch = (Watch){fd, on_control, server};
    int r = or_errno(fcntl(fd, F_SETFD, FD_CLOEXEC));
    if (r >= 0)
        r = loop_watch(&server->loop, &server->control_watch, EPOLLIN);
    if (r >= 0)
        r = control_send(server, message_new(CONTROL_HELLO));
    return r < 0 ? error_errno(error, r, "cannot use the control socket, descriptor %d", fd) : 0;
}
