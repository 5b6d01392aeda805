/* The client: one descriptor that stands for its sessions and its deadlines. */
#include <sys/epoll.h>
#include <sys/timerfd.h>

#include "common/paths.h"
#include "common/text.h"
#include "libzygote/internal.h"

DEFINE_AUTO(ZygoteClient *, zygote_client_free)

static int client_new(const char *runtime_dir, const char *address, ZygoteClient **ret) {
    AUTO(zygote_client_free) ZygoteClient *client = malloc(sizeof(*client));
    if (!client)
        return -ENOMEM;
    *client = (ZygoteClient){
        .timeout = USEC_PER_MINUTE,
        .epoll_fd = -1,
        .timer_fd = -1,
        .timer_deadline = USEC_INFINITY,
    };
    TAILQ_INIT(&client->apps);
    TAILQ_INIT(&client->changed);

    if (text_replace(&client->runtime_dir, runtime_dir) < 0 ||
        text_replace(&client->address, address) < 0)
        return -ENOMEM;
    client->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    if (client->epoll_fd < 0)
        return -errno;
    client->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    if (client->timer_fd < 0)
        return -errno;
    struct epoll_event watch = {.events = EPOLLIN, .data.ptr = NULL};
    if (epoll_ctl(client->epoll_fd, EPOLL_CTL_ADD, client->timer_fd, &watch) < 0)
        return -errno;
    *ret = TAKE(client);
    return 0;
}

int zygote_client_new(const char *runtime_dir, ZygoteClient **ret) {
    auto_free char *chosen = runtime_dir ? strdup(runtime_dir) : runtime_dir_for_client();
    return chosen ? client_new(chosen, NULL, ret) : -ENOMEM;
}

int zygote_client_new_for_socket(const char *address, ZygoteClient **ret) {
    return text_is_empty(address) ? -EINVAL : client_new(NULL, address, ret);
}

void zygote_client_free(ZygoteClient *client) {
    if (!client)
        return;

    /* First, so that a forked child which frees its copy leaves the parent's watches alone. */
    close_fd(&client->epoll_fd);
    close_fd(&client->timer_fd);
    while (!SLIST_EMPTY(&client->sessions))
        session_free(SLIST_FIRST(&client->sessions));
    ZygoteApp *app;
    TAILQ_FOREACH(app, &client->apps, in_client)
        app->client = NULL;
    free(client->runtime_dir);
    free(client->address);
    free(client);
}

void zygote_client_set_timeout(ZygoteClient *client, uint64_t usec) {
    client->timeout = usec;
}

const char *zygote_client_get_error(const ZygoteClient *client) {
    return client->error.text;
}

int zygote_client_get_fd(const ZygoteClient *client) {
    return client->epoll_fd;
}

ZygoteApp *zygote_client_next_changed(ZygoteClient *client) {
    ZygoteApp *app = TAILQ_FIRST(&client->changed);
    if (app) {
        TAILQ_REMOVE(&client->changed, app, in_changed);
        app->changed = false;
    }
    return app;
}

void client_wake_at(ZygoteClient *client, usec_t deadline) {
    if (deadline >= client->timer_deadline)
        return;
    struct itimerspec setting = {
        .it_value = {(time_t)(deadline / USEC_PER_SEC), (long)(deadline % USEC_PER_SEC) * 1000},
    };
    if (timerfd_settime(client->timer_fd, TFD_TIMER_ABSTIME, &setting, NULL) == 0)
        client->timer_deadline = deadline;
}

static void on_timer(ZygoteClient *client) {
    uint64_t expirations;
    if (read(client->timer_fd, &expirations, sizeof(expirations)) < 0)
        return;

    client->timer_deadline = USEC_INFINITY;
    Session *session;
    SLIST_FOREACH(session, &client->sessions, in_client)
        session_tick(session, usec_now());
}

int client_wait(ZygoteClient *client, usec_t deadline) {
    struct epoll_event events[8];

    int n_events =
        epoll_wait(client->epoll_fd, events, ARRAY_SIZE(events), usec_poll_timeout(deadline));
    if (n_events < 0)
        return errno == EINTR ? 0 : -errno;
    for (int i = 0; i < n_events; i++)
        if (events[i].data.ptr)
            session_process(events[i].data.ptr);
        else
            on_timer(client);
    return 0;
}

int zygote_client_process(ZygoteClient *client) {
    return client_wait(client, 0);
}
