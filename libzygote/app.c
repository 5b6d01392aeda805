/* An app, from its request to its end. */
#include <fcntl.h>
#include <signal.h>

#include "common/text.h"
#include "libzygote/internal.h"

DEFINE_AUTO(ZygoteApp *, zygote_app_free)

static bool is_final(ZygoteAppState state) {
    return state >= ZYGOTE_APP_EXITED;
}

static void forget_request(ZygoteApp *app) {
    buffer_done(&app->request);
    received_fds_done(&app->fds);
    strv_free(TAKE(app->addresses));
    free(TAKE(app->failure_reason));
}

void app_set_state(ZygoteApp *app, ZygoteAppState state, int status, const char *reason) {
    if (is_final(state))
        session_remove(app);
    app->state = state;
    app->status = status;
    (void)text_replace(&app->error, reason);
    forget_request(app);
    if (!app->changed)
        TAILQ_INSERT_TAIL(&app->client->changed, app, in_changed);
    app->changed = true;
}

void app_set_way(ZygoteApp *app, const Record *record) {
    free(app->way_text);
    char *rest = app->way_text = strndup(record->text, record->text_size);

    app->way.preloaded = (record->value & WAY_PRELOADED) != 0;
    app->way.curable = (record->value & WAY_CURABLE) != 0;
    app->way.reason = strsep(&rest, " ");
    app->way.explanation = text_or(rest, "");
}

static void queue_at_next(ZygoteApp *app) {
    Session *session = session_get(app->client, app->addresses[app->n_tried++]);
    if (session)
        session_add(session, app);
    else
        app_set_state(app, ZYGOTE_APP_FAILED, ENOMEM, "out of memory");
}

void app_try_next(ZygoteApp *app, int code, const char *reason) {
    session_remove(app);
    /* One that is down may have the ABI, so it says more than one that lacks it. */
    if (app->failure == 0 || app->failure == ENXIO) {
        app->failure = code;
        (void)text_replace(&app->failure_reason, reason);
    }
    if (app->addresses[app->n_tried])
        queue_at_next(app);
    else
        app_set_state(app, ZYGOTE_APP_FAILED, app->failure, app->failure_reason);
}

static int copy_request(ZygoteApp *app, const ZygoteRequest *request, Error *error) {
    int r = request_encode(request, &app->request);
    if (r < 0)
        return error_errno(error, r, "cannot make the request");

    for (size_t i = 0; request->has_stdio && i < WIRE_STDIO_FDS + request->n_extra_fds; i++) {
        int fd = fcntl(request->fds[i], F_DUPFD_CLOEXEC, WIRE_STDIO_FDS);
        if (fd < 0)
            return error_errno(error, errno, "cannot pass descriptor %d", request->fds[i]);
        app->fds.fds[app->fds.count++] = fd;
    }
    return route_request(app->client, request, &app->addresses, error);
}

int zygote_start(ZygoteClient *client, const ZygoteRequest *request, ZygoteApp **ret) {
    AUTO(zygote_app_free) ZygoteApp *app = malloc(sizeof(*app));
    if (!app)
        return error_oom(&client->error);
    *app = (ZygoteApp){
        .client = client,
        .pidfd = -1,
        .tied = request->flags & ZYGOTE_TIED,
        .deadline = usec_add(usec_now(), client->timeout),
    };
    TAILQ_INSERT_TAIL(&client->apps, app, in_client);

    int r = copy_request(app, request, &client->error);
    if (r < 0)
        return r;
    queue_at_next(app);
    if (is_final(app->state))
        return error_set(&client->error, app->status, "%s", zygote_app_get_error(app));
    client_wake_at(client, app->deadline);
    *ret = TAKE(app);
    return 0;
}

int zygote_spawn(ZygoteClient *client, const ZygoteRequest *request, ZygoteApp **ret) {
    AUTO(zygote_app_free) ZygoteApp *app = NULL;

    int r = zygote_start(client, request, &app);
    if (r < 0)
        return r;
    while (app->state == ZYGOTE_APP_STARTING) {
        r = client_wait(client, USEC_INFINITY);
        if (r < 0)
            return error_errno(&client->error, r, "cannot wait for the zygote");
    }
    if (app->pid == 0)
        return error_set(&client->error, app->status, "%s", zygote_app_get_error(app));
    *ret = TAKE(app);
    return 0;
}

void zygote_app_free(ZygoteApp *app) {
    if (!app)
        return;
    if (app->tied)
        (void)zygote_app_signal_group(app, SIGKILL);
    if (app->client) {
        session_remove(app);
        TAILQ_REMOVE(&app->client->apps, app, in_client);
        if (app->changed)
            TAILQ_REMOVE(&app->client->changed, app, in_changed);
    }
    forget_request(app);
    close_fd(&app->pidfd);
    free(app->error);
    free(app->way_text);
    free(app);
}

ZygoteAppState zygote_app_get_state(const ZygoteApp *app) {
    return app->state;
}

int zygote_app_get_status(const ZygoteApp *app) {
    return app->status;
}

const char *zygote_app_get_error(const ZygoteApp *app) {
    return text_or(app->error, "");
}

pid_t zygote_app_get_pid(const ZygoteApp *app) {
    return app->pid;
}

int zygote_app_get_pidfd(const ZygoteApp *app) {
    return app->pidfd >= 0 ? app->pidfd : -EBADF;
}

const ZygoteWay *zygote_app_get_way(const ZygoteApp *app) {
    return app->way_text && app->pid > 0 ? &app->way : NULL;
}

void zygote_app_set_userdata(ZygoteApp *app, void *userdata) {
    app->userdata = userdata;
}

void *zygote_app_get_userdata(const ZygoteApp *app) {
    return app->userdata;
}

int zygote_app_wait(ZygoteApp *app, uint64_t timeout_usec) {
    usec_t deadline = usec_add(usec_now(), timeout_usec);

    for (bool overdue = false; !is_final(app->state); overdue = usec_now() >= deadline) {
        if (overdue)
            return -ETIMEDOUT;
        int r = client_wait(app->client, deadline);
        if (r < 0)
            return r;
    }
    return (int)app->state;
}

static int send_signal(ZygoteApp *app, int number, bool group) {
    if (number <= 0 || number >= NSIG)
        return -EINVAL;
    if (app->state == ZYGOTE_APP_STARTING)
        return -EAGAIN;
    return is_final(app->state) ? -ESRCH : session_signal(app->session, app->pid, number, group);
}

int zygote_app_signal(ZygoteApp *app, int number) {
    return send_signal(app, number, false);
}

int zygote_app_signal_group(ZygoteApp *app, int number) {
    return send_signal(app, number, true);
}
