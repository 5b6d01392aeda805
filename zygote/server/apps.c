/* The children that clients ask for: starting one, and telling the client and the supervisor. */
#include <fcntl.h>
#include <poll.h>
#include <sys/pidfd.h>

#include "common/abi.h"
#include "common/control/control.h"
#include "common/text.h"
#include "common/unix-socket.h"
#include "zygote/runtimes/runtime.h"
#include "zygote/server/internal.h"

#define NAME_LENGTH_MAX 1024
#define EXIT_REPORT_TYPE 1

/* The one that its client knows. */
static pid_t app_pid(const Child *child) {
    return child->inner.pid > 0 ? child->inner.pid : child->pid;
}

static void leave_connection(Child *child) {
    Connection *connection = TAKE(child->connection);

    if (!connection)
        return;
    LIST_REMOVE(child, in_connection);
    if (connection->starting == child)
        connection->starting = NULL;
}

static int announce(Child *child, int pidfd) {
    auto_close int output_fd = take_fd(&child->output_fd);

    if (child->server->control.fd < 0)
        return 0;
    Message message = message_new(CONTROL_APP);
    message_add(&message, "pid", "%d", child->pid);
    message_add_fd(&message, "pidfd", pidfd);
    message_add(&message, "uid", "%u", child->uid);
    message_add(&message, "name", "%s", text_or(child->name, ""));
    message_add(&message, "requester", "%d", child->requester);
    message_add(&message, "requester-mark", "%ju", (uintmax_t)child->requester_mark);
    if (output_fd >= 0)
        message_add_fd(&message, "output", output_fd);
    return control_send(child->server, message);
}

static void tell_started(Child *child, int *pidfd) {
    Connection *connection = child->connection;
    bool is_wrapped = child->inner.pid > 0;

    if (!child->extended) {
        /* Android's client hears no more of its app. */
        leave_connection(child);
        reply_pid(connection, app_pid(child), is_wrapped);
        return;
    }

    connection->starting = NULL;
    connection->output_fd =
        is_wrapped ? fcntl(child->inner.fd, F_DUPFD_CLOEXEC, 0) : take_fd(pidfd);
    reply_record(connection, &(Record){app_pid(child), RECORD_STARTED, is_wrapped});
    /* The client has hung up, and so withdrawn the start, though that is yet to be read. */
    if (connection->is_broken)
        child_discard(child);
}

static void tell_failed(Child *child, const Outcome *outcome) {
    Connection *connection = child->connection;

    leave_connection(child);
    if (connection)
        reply_refuse_spawn(connection, child->extended, outcome);
}

static void count_start(Child *child, bool counts) {
    int change = counts - child->counts_as_start;

    child->user->n_starts += change;
    child->server->n_starts += change;
    child->counts_as_start = counts;
}

static void on_settled(Child *child, const Outcome *outcome) {
    auto_close int pidfd = or_errno(pidfd_open(child->pid, 0));
    Error error;

    /* One that has failed holds its output, and so counts as a start, until it is reaped. */
    if (outcome->kind != RECORD_STARTED) {
        struct pollfd output = {child->output_fd, POLLIN};
        /* What it wrote, such as a wrapper's complaint, belongs in the log all the same. */
        if (pidfd >= 0 && poll(&output, 1, 0) > 0 && (output.revents & POLLIN))
            (void)announce(child, pidfd);
        tell_failed(child, outcome);
        return;
    }

    count_start(child, false);
    int r = pidfd < 0 ? pidfd : announce(child, pidfd);
    if (r < 0) {
        error_format(&error, r, "cannot keep track of the app");
        child_discard(child);
        tell_failed(child, &(Outcome){RECORD_FAILED, -r, error.text});
    } else if (child->connection) {
        tell_started(child, &pidfd);
    }
}

static void on_chose_way(Child *child, const Report *report) {
    const char *text = report->error.text;

    if (!child->is_dry_run)
        ways_note(child->server, NULL, text);
    if (child->connection && child->reports_way)
        reply_record(child->connection,
                     &(Record){-1, RECORD_WAY, report->value, text, strlen(text)});
}

/* Android's unsolicited message to system_server. Nobody need be listening. */
static void send_exit_report(const Child *child, int status) {
    const char *address = child->server->heritage->settings.exit_socket;
    const int32_t report[] = {EXIT_REPORT_TYPE, child->pid, (int32_t)child->uid, status};

    auto_close int fd = address ? unix_socket_connect(address, SOCK_DGRAM | SOCK_NONBLOCK) : -1;
    if (fd >= 0)
        (void)send(fd, report, sizeof(report), MSG_NOSIGNAL);
}

static void tell_status(Connection *connection, const Child *child, int status) {
    if (connection)
        reply_record(connection, &(Record){app_pid(child), RECORD_STATUS, status});
}

static void on_stopped_or_continued(Child *child, int status) {
    tell_status(child->connection, child, status);
}

static void on_ended(Child *child, int status) {
    Connection *connection = child->connection;

    control_send_exit(child, status);
    send_exit_report(child, status);
    /* First, since a connection whose client has finished closes after its last app. */
    leave_connection(child);
    tell_status(connection, child, status);

    close_fd(&child->output_fd);
    count_start(child, false);
    child->user->n_children--;
    user_release(child->user);
}

static int check_budget(const Connection *connection, Error *error) {
    const Settings *settings = &connection->server->heritage->settings;
    const User *user = connection->user;

    if (user->n_children >= settings->max_children_per_user)
        return error_set(error, EAGAIN, "uid %u has reached its limit of %u apps", user->uid,
                         settings->max_children_per_user);
    if (user->n_starts >= settings->max_connections_per_user)
        return error_set(error, EAGAIN, "uid %u has reached its limit of %u unfinished starts",
                         user->uid, settings->max_connections_per_user);
    if (!server_can_spare(connection->server, DESCRIPTORS_PER_START))
        return error_set(error, EAGAIN, "the zygote has no descriptors to spare for another start");
    return 0;
}

static int check_request(const Connection *connection, const Request *request, Error *error) {
    const Server *server = connection->server;
    const ReceivedFds *received = &connection->request_fds;
    size_t n_expected = WIRE_STDIO_FDS + request->n_extra_fds;

    if (received->truncated)
        return error_set(error, EMFILE, "cannot receive the request's descriptors: too many");
    if (received->count != n_expected && (received->count > 0 || request->n_extra_fds > 0))
        return error_set(error, EBADF, "%zu descriptors came with the request, and not %zu",
                         received->count, n_expected);
    if (request->name && strlen(request->name) > NAME_LENGTH_MAX)
        return error_set(error, ENAMETOOLONG, "the name is over %d bytes", NAME_LENGTH_MAX);
    if (request->tied && !connection->framer.extended)
        return error_set(error, EINVAL, "--tied needs " WIRE_EXTENDED);
    if (request->reports_way && !connection->framer.extended)
        return error_set(error, EINVAL, "--report-way needs " WIRE_EXTENDED);
    return access_is_trusted(&server->access, &connection->peer) ? 0
                                                                 : check_budget(connection, error);
}

/* A Java app is named after its class or jar. A VM option may hold a secret, and anyone may list
 * the apps. */
static const char *name_of(const Server *server, const Request *request) {
    const RuntimeSpares *java = preload_spares(server->heritage->preload);
    bool has_options = java && request->argv[0][0] == '-';

    size_t index = has_options ? java->count_leading(request->argv) - 1 : 0;
    return text_or(request->name, basename(request->argv[index]));
}

static void adopt(Connection *connection, const Request *request, const Order *order,
                  Child *child) {
    child->connection = connection;
    LIST_INSERT_HEAD(&connection->apps, child, in_connection);
    connection->starting = child;
    child->user = connection->user;
    child->user->n_children++;
    count_start(child, !access_is_trusted(&connection->server->access, &connection->peer));
    child->name = strndup(name_of(connection->server, request), NAME_LENGTH_MAX);
    child->uid = order->uid;
    child->requester = connection->peer.pid;
    child->requester_mark = peer_mark(&connection->peer);
    child->extended = connection->framer.extended;
    child->tied = request->tied;
    child->reports_way = request->reports_way;
    child->is_dry_run = request->is_dry_run;
}

static int start(Connection *connection, const Request *request, Error *error) {
    static const ChildHandlers handlers = {
        .settled = on_settled,
        .ended = on_ended,
        .stopped_or_continued = on_stopped_or_continued,
        .chose_way = on_chose_way,
    };
    Server *server = connection->server;
    Order order = {
        .kind = ORDER_APP,
        .data = connection->input.data,
        .size = connection->framer.size,
        .fds = connection->request_fds.fds,
        .n_fds = connection->request_fds.count,
    };

    int r = check_request(connection, request, error);
    if (r >= 0)
        r = access_decide(&server->access, &connection->peer, request, &order, error);
    if (r < 0)
        return r;

    int output[2] = {-1, -1};
    if (order.n_fds == 0 && server->control.fd >= 0) {
        if (pipe2(output, O_CLOEXEC) < 0)
            return error_errno(error, errno, "cannot make a pipe for the app's output");
        order.has_output_pipe = true;
        order.fds = &output[1];
        order.n_fds = 1;
    }

    Child *child;
    r = child_start(server, &order, &handlers, &child, error);
    if (r >= 0) {
        adopt(connection, request, &order, child);
        child->output_fd = take_fd(&output[0]);
    }
    close_fd(&output[0]);
    close_fd(&output[1]);
    return r;
}

void app_spawn(Connection *connection, const Request *request) {
    const char *abi_list = connection->server->heritage->settings.abi_list;
    bool is_other_abi = request->required_abi && !abi_list_serves(abi_list, request->required_abi);
    Error error;

    int r = is_other_abi ? error_set(&error, ENXIO, "this zygote serves %s, and not %.100s",
                                     abi_list, request->required_abi)
                         : start(connection, request, &error);
    if (r < 0)
        reply_refuse_spawn(
            connection, connection->framer.extended,
            &(Outcome){is_other_abi ? RECORD_OTHER_ABI : RECORD_FAILED, -r, error.text});
}

void app_signal(Connection *connection, pid_t pid, int number) {
    Child *child;

    LIST_FOREACH(child, &connection->apps, in_connection) {
        if (child->stage != STAGE_RUNNING || app_pid(child) != abs(pid))
            continue;
        if (pid > 0 && child->inner.pid > 0)
            (void)process_signal(&child->inner, number);
        else
            child_signal(child, number, pid < 0);
        return;
    }
}

void apps_disconnect(Connection *connection) {
    for (Child *child; (child = LIST_FIRST(&connection->apps));) {
        bool is_withdrawn = child == connection->starting && child->extended;
        leave_connection(child);
        if (child->tied || is_withdrawn)
            child_discard(child);
    }
}
