/* The connection to one zygote, made when it is needed and again after that zygote restarts. */
#include <signal.h>
#include <sys/epoll.h>
#include <sys/wait.h>

#include "common/text.h"
#include "libzygote/internal.h"

#define READ_SIZE 4096
#define CONNECT_RETRY (10 * USEC_PER_MSEC)

static void advance(Session *session);
static int read_records(Session *session);

Session *session_get(ZygoteClient *client, const char *address) {
    Session *session;
    SLIST_FOREACH(session, &client->sessions, in_client)
        if (text_equal(session->address, address))
            return session;

    session = malloc(sizeof(*session));
    if (!session)
        return NULL;
    *session = (Session){.client = client, .address = strdup(address), .fd = -1};
    if (!session->address) {
        free(session);
        return NULL;
    }
    TAILQ_INIT(&session->waiting);
    TAILQ_INIT(&session->running);
    SLIST_INSERT_HEAD(&client->sessions, session, in_client);
    return session;
}

static int watch(Session *session, uint32_t events) {
    struct epoll_event event = {.events = events, .data.ptr = session};
    int operation = events == 0 ? EPOLL_CTL_DEL : session->events ? EPOLL_CTL_MOD : EPOLL_CTL_ADD;

    if (events == session->events)
        return 0;
    session->events = events;
    return or_errno(epoll_ctl(session->client->epoll_fd, operation, session->fd, &event));
}

static void disconnect(Session *session) {
    (void)watch(session, 0);
    close_fd(&session->fd);
    buffer_done(&session->input);
    buffer_done(&session->output);
    received_fds_done(&session->input_fds);
    session->awaits_answer = false;
    session->fds_unsent = false;
}

/* What the zygote has said so far, although it has gone or is about to be left. */
static void read_the_rest(Session *session) {
    while (read_records(session) > 0)
        continue;
}

/* Ends the connection, and with it the start that is under way and the news of running apps. */
static void abandon(Session *session, const char *reason) {
    disconnect(session);
    if (session->asking)
        app_set_state(session->asking, ZYGOTE_APP_LOST, ECONNRESET, reason);
    while (!TAILQ_EMPTY(&session->running))
        app_set_state(TAILQ_FIRST(&session->running), ZYGOTE_APP_LOST, ECONNRESET, reason);
}

void session_free(Session *session) {
    static const char reason[] = "the client was freed";

    abandon(session, reason);
    while (!TAILQ_EMPTY(&session->waiting))
        app_set_state(TAILQ_FIRST(&session->waiting), ZYGOTE_APP_LOST, ECONNRESET, reason);
    SLIST_REMOVE(&session->client->sessions, session, Session, in_client);
    free(session->address);
    free(session);
}

void session_add(Session *session, ZygoteApp *app) {
    app->session = session;
    TAILQ_INSERT_TAIL(&session->waiting, app, in_session);
    advance(session);
}

/* Once reading is shut down, an answer has either come, and its app is killed from here, or cannot
 * be sent, and the zygote kills the app. */
static void withdraw(Session *session) {
    (void)shutdown(session->fd, SHUT_RD);
    read_the_rest(session);
    disconnect(session);
    client_wake_at(session->client, usec_now());
}

void session_remove(ZygoteApp *app) {
    Session *session = TAKE(app->session);
    if (!session)
        return;

    if (session->asking != app) {
        TAILQ_REMOVE(app->pid > 0 ? &session->running : &session->waiting, app, in_session);
        return;
    }
    session->asking = NULL;
    session->fds_unsent = false;
    /* Where other apps need the connection, the app is killed when the answer comes. */
    if (session->awaits_answer && TAILQ_EMPTY(&session->running))
        withdraw(session);
}

/* A zygote that went with input unread may never have seen the request, and if it did, the app has
 * ended with it before it was announced. Only such a request is sent again, once. */
static void lose(Session *session, bool request_was_unread) {
    Error error;
    error_format(&error, 0, "lost the zygote at %s", session->address);

    if (session->asking && request_was_unread && session->asking->n_resent++ == 0) {
        TAILQ_INSERT_HEAD(&session->waiting, session->asking, in_session);
        session->asking = NULL;
    }
    abandon(session, error.text);
}

static void take_answer(Session *session, const Record *record) {
    ZygoteApp *app = session->asking;
    auto_free char *text = strndup(record->text, record->text_size);
    const char *reason = text_or(text, "out of memory");

    session->awaits_answer = false;
    if (!app) {
        if (record->kind == RECORD_STARTED)
            (void)session_signal(session, record->pid, SIGKILL, true);
    } else if (record->kind == RECORD_STARTED) {
        session->asking = NULL;
        app->pid = record->pid;
        if (session->input_fds.count > 0)
            app->pidfd = take_fd(&session->input_fds.fds[0]);
        TAILQ_INSERT_HEAD(&session->running, app, in_session);
        app_set_state(app, ZYGOTE_APP_RUNNING, 0, NULL);
    } else if (record->kind == RECORD_OTHER_ABI) {
        app_try_next(app, ENXIO, reason);
    } else {
        bool unrunnable = record->kind == RECORD_UNRUNNABLE;
        app_set_state(app, unrunnable ? ZYGOTE_APP_UNRUNNABLE : ZYGOTE_APP_FAILED, record->value,
                      reason);
    }
    received_fds_done(&session->input_fds);
}

static void take_status(Session *session, pid_t pid, int status) {
    ZygoteApp *app;
    TAILQ_FOREACH(app, &session->running, in_session)
        if (app->pid == pid)
            break;
    if (!app)
        return;

    if (WIFEXITED(status))
        app_set_state(app, ZYGOTE_APP_EXITED, WEXITSTATUS(status), NULL);
    else if (WIFSTOPPED(status))
        app_set_state(app, ZYGOTE_APP_STOPPED, WSTOPSIG(status), NULL);
    else if (WIFCONTINUED(status))
        app_set_state(app, ZYGOTE_APP_RUNNING, 0, NULL);
    else
        app_set_state(app, ZYGOTE_APP_KILLED, WTERMSIG(status), NULL);
}

/* Positive if something was read, 0 if nothing is there, -EPIPE at the end. */
static int read_records(Session *session) {
    Buffer *input = &session->input;

    int r = buffer_reserve(input, READ_SIZE);
    if (r < 0)
        return r;
    ssize_t got =
        unix_socket_receive(session->fd, input->data + input->size, READ_SIZE, &session->input_fds);
    if (got <= 0)
        return got == -EAGAIN ? 0 : got == 0 ? -EPIPE : (int)got;
    input->size += got;

    /* Kinds that a later zygote may add are skipped. */
    for (Record record; (r = wire_parse_record(input, &record)) > 0; buffer_consume(input, r))
        if (record.kind == RECORD_STATUS)
            take_status(session, record.pid, record.value);
        else if (record.kind == RECORD_WAY && session->asking)
            app_set_way(session->asking, &record);
        else if (record.kind < RECORD_STATUS && session->awaits_answer)
            take_answer(session, &record);
    return r < 0 ? r : 1;
}

static int flush(Session *session) {
    if (session->output.size == 0)
        return watch(session, EPOLLIN);

    /* Descriptors go with their own request's bytes, and with no others. */
    const ZygoteApp *app = session->fds_unsent ? session->asking : NULL;
    struct iovec bytes = {session->output.data, app ? app->request.size : session->output.size};
    ssize_t sent = unix_socket_send(session->fd, &bytes, 1, app ? app->fds.fds : NULL,
                                    app ? app->fds.count : 0);
    if (sent < 0 && sent != -EAGAIN)
        return (int)sent;
    if (sent > 0) {
        session->fds_unsent = false;
        buffer_consume(&session->output, sent);
    }
    return watch(session, session->output.size > 0 ? EPOLLIN | EPOLLOUT : EPOLLIN);
}

static bool connect_for(Session *session, ZygoteApp *app) {
    int r = unix_socket_connect(session->address, SOCK_STREAM | SOCK_NONBLOCK);
    if (r >= 0) {
        session->fd = r;
    } else if (r == -EAGAIN) {
        client_wake_at(session->client, usec_now() + CONNECT_RETRY);
        return false;
    } else {
        Error error;
        error_format(&error, r, "cannot connect to the zygote at %s", session->address);
        /* ENOENT is kept for a missing target. */
        app_try_next(app, r == -ENOENT ? ECONNREFUSED : -r, error.text);
    }
    return true;
}

static void ask(Session *session, ZygoteApp *app) {
    if (buffer_append(&session->output, app->request.data, app->request.size) < 0) {
        app_set_state(app, ZYGOTE_APP_FAILED, ENOMEM, "out of memory");
        return;
    }
    TAILQ_REMOVE(&session->waiting, app, in_session);
    session->asking = app;
    session->awaits_answer = true;
    session->fds_unsent = true;
}

static void advance(Session *session) {
    for (;;) {
        if (session->fd >= 0 && flush(session) < 0) {
            read_the_rest(session);
            lose(session, true);
        }

        ZygoteApp *app = TAILQ_FIRST(&session->waiting);
        if (!app || session->awaits_answer || session->output.size > 0)
            return;
        if (session->fd >= 0)
            ask(session, app);
        else if (!connect_for(session, app))
            return;
    }
}

int session_signal(Session *session, pid_t pid, int number, bool group) {
    char option[48];

    snprintf(option, sizeof(option), "--signal=%d,%d", group ? -pid : pid, number);
    int r = wire_append_request(&session->output, (char *[]){option, NULL}, NULL);
    if (r < 0)
        return r;
    /* A broken connection is noticed when it is next read. */
    (void)flush(session);
    return 0;
}

void session_process(Session *session) {
    int r = session->fd >= 0 ? read_records(session) : 0;
    if (r < 0)
        lose(session, r == -ECONNRESET);
    advance(session);
}

static void expire(Session *session, ZygoteApp *app, usec_t now) {
    if (now < app->deadline) {
        client_wake_at(session->client, app->deadline);
        return;
    }
    Error error;
    error_format(&error, 0, "the zygote at %s did not answer in time", session->address);
    app_set_state(app, ZYGOTE_APP_FAILED, ETIMEDOUT, error.text);
}

void session_tick(Session *session, usec_t now) {
    for (ZygoteApp *next, *app = TAILQ_FIRST(&session->waiting); app; app = next) {
        next = TAILQ_NEXT(app, in_session);
        expire(session, app, now);
    }
    if (session->asking)
        expire(session, session->asking, now);
    advance(session);
}
