#include "supervisor/host/zygote/link.h"

#include <sys/socket.h>

#include "common/control/control.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/host/base/watch.h"
#include "supervisor/host/process/child.h"
#include "supervisor/host/process/lineage.h"

/* More than the socket can hold, so a drain gets everything that was sent before it began. */
#define MESSAGES_PER_DRAIN 4096

int zygote_link_send(ZygoteLink *link, Message message) {
    if (!link || !link->source) {
        message_done(&message);
        return -ENOTCONN;
    }
    int r = channel_send(&link->channel, &message);
    if (channel_has_backlog(&link->channel))
        (void)sd_event_source_set_io_events(link->source, EPOLLIN | EPOLLOUT);
    return r;
}

/* One that has exited can no longer be signalled, but must not lend its number to another. */
static bool is_descendant(ZygoteLink *link, const Process *process, Mark own_mark) {
    ProcessTable *table = link->family->table;

    if (tracked_find(table, process->pid))
        return false;
    bool is_of_family = lineage_of(table, process->pid) == link->family;
    if (process_has_exited(process))
        return !is_own_child(process->pid);
    /* If the zygote has ended since, a service is an orphan with a mark of its own. */
    return (is_of_family || (own_mark != MARK_NONE && mark_of(process->pid) == own_mark)) &&
           process_is_consistent(process);
}

int zygote_link_take_process(ZygoteLink *link, Message *message, Mark own_mark, Process *ret) {
    AUTO_DONE(process_done)
    Process process = {(pid_t)message_get_signed(message, "pid", 0),
                       message_take_fd(message, "pidfd")};
    /* A zygote with a user of its own must not get the supervisor to signal just anybody. */
    bool is_trusted = link->uid == 0 || link->uid == geteuid();

    if (process.fd < 0)
        return -EMFILE;
    if (process.pid <= 0 || (!is_trusted && !is_descendant(link, &process, own_mark)))
        return -ECHILD;
    *ret = (Process){process.pid, take_fd(&process.fd)};
    return 0;
}

static void on_hello(ZygoteLink *link, Message *message) {
    link->said_hello = true;
    if (link->listener->hello)
        link->listener->hello(link->family->owner);
}

static void on_ready(ZygoteLink *link, Message *message) {
    if (link->listener->ready)
        link->listener->ready(link->family->owner);
}

static void on_pong(ZygoteLink *link, Message *message) {
    if (link->listener->pong)
        link->listener->pong(link->family->owner);
}

static void on_app(ZygoteLink *link, Message *message) {
    if (link->listener->app)
        link->listener->app(link->family->owner, message);
}

static void on_fact(ZygoteLink *link, Message *message) {
    (void)properties_set(&link->facts, text_or(message_get(message, "name"), ""),
                         text_or(message_get(message, "value"), ""), NULL);
}

static void preload_item_free(PreloadItem *item) {
    free(item->kind);
    free(item->name);
    free(item->failure);
    strv_free(item->file_stamps);
    free(item);
}

static void on_preloaded(ZygoteLink *link, Message *message) {
    PreloadItem *item = malloc(sizeof(*item));
    if (!item)
        return;
    *item = (PreloadItem){
        .kind = text_escape(text_or(message_get(message, "kind"), "")),
        .name = text_escape(text_or(message_get(message, "name"), "")),
        .failure = text_escape(text_or(message_get(message, "error"), "")),
        .usec = message_get_unsigned(message, "usec", 0),
    };
    if (!item->kind || !item->name || !item->failure ||
        message_get_strv(message, "file", &item->file_stamps) < 0 ||
        vector_append(&link->preloads, item) < 0)
        preload_item_free(item);
}

static Mark spawn_of(const Message *message) {
    return message_get_unsigned(message, "id", MARK_NONE);
}

static void on_forked(ZygoteLink *link, Message *message) {
    link->listener->forked(link->family->owner, spawn_of(message), message);
}

static void on_spawned(ZygoteLink *link, Message *message) {
    link->listener->spawned(link->family->owner, spawn_of(message), NULL);
}

static void on_spawn_failed(ZygoteLink *link, Message *message) {
    link->listener->spawned(link->family->owner, spawn_of(message),
                            text_or(message_get(message, "error"), "unknown"));
}

static void on_exited(ZygoteLink *link, Message *message) {
    ProcessTable *table = link->family->table;
    Tracked *tracked = tracked_find(table, (pid_t)message_get_signed(message, "pid", 0));

    /* If it lives, the pid has passed to another process. */
    if (tracked && process_has_exited(&tracked->process) && !is_own_child(tracked->process.pid))
        tracked_end(table, tracked,
                    exit_status_from_wait((int)message_get_signed(message, "status", 0)));
    table->recheck_due = true;
}

static void dispatch(ZygoteLink *link, Message *message) {
    static const struct {
        const char *verb;
        void (*handle)(ZygoteLink *link, Message *message);
    } handlers[] = {
        {CONTROL_APP, on_app},
        {CONTROL_EXITED, on_exited},
        {CONTROL_HELLO, on_hello},
        {CONTROL_READY, on_ready},
        {CONTROL_PONG, on_pong},
        {CONTROL_FACT, on_fact},
        {CONTROL_PRELOADED, on_preloaded},
        {CONTROL_FORKED, on_forked},
        {CONTROL_SPAWNED, on_spawned},
        {CONTROL_SPAWN_FAILED, on_spawn_failed},
    };

    for (size_t i = 0; i < ARRAY_SIZE(handlers); i++)
        if (text_equal(message_verb(message), handlers[i].verb))
            handlers[i].handle(link, message);
}

void zygote_link_drain(ZygoteLink *link) {
    /* A message about a child leads here again, and the rest must wait their turn. */
    if (!link || link->receiving)
        return;
    link->receiving = true;
    for (int i = 0; i < MESSAGES_PER_DRAIN && link->source; i++) {
        AUTO_DONE(message_done) Message message = {0};
        int r = message_receive(link->channel.fd, &message);
        if (r == -EPIPE)
            watch_end(&link->source);
        if (r == -EPIPE && link->listener->closed)
            link->listener->closed(link->family->owner);
        if (r <= 0)
            break;
        dispatch(link, &message);
    }
    link->receiving = false;
}

static int on_socket(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    ZygoteLink *link = userdata;
    Channel *channel = &link->channel;

    if (events & EPOLLOUT) {
        (void)channel_flush(channel);
        if (!channel_has_backlog(channel))
            (void)sd_event_source_set_io_events(source, EPOLLIN);
    }
    zygote_link_drain(link);
    return 0;
}

int zygote_link_new(const Family *family, uid_t uid, const ZygoteListener *listener,
                    ZygoteLink **ret, Error *error) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) < 0)
        return error_errno(error, errno, "cannot create its control socket");
    auto_close int own_end = pair[0];
    auto_close int zygote_end = pair[1];

    auto_free ZygoteLink *link = malloc(sizeof(*link));
    if (!link)
        return error_oom(error);
    *link = (ZygoteLink){family, uid, listener};
    int r = sd_event_add_io(family->table->event, &link->source, own_end, EPOLLIN, on_socket, link);
    if (r < 0)
        return error_errno(error, r, "cannot watch its control socket");

    link->channel.fd = take_fd(&own_end);
    *ret = TAKE(link);
    return take_fd(&zygote_end);
}

void zygote_link_free(ZygoteLink *link) {
    if (!link)
        return;
    watch_end(&link->source);
    channel_done(&link->channel);
    properties_done(&link->facts);
    VECTOR_FOREACH(PreloadItem, item, &link->preloads)
        preload_item_free(item);
    vector_done(&link->preloads);
    free(link);
}

void zygote_link_ping(ZygoteLink *link) {
    (void)zygote_link_send(link, message_new(CONTROL_PING));
}

bool zygote_link_wants_property(const char *name) {
    return text_after(name, "wrap.") != NULL;
}

void zygote_link_send_property(ZygoteLink *link, const char *name, const char *value) {
    Message message = message_new(CONTROL_PROPERTY);
    message_add(&message, "name", "%s", name);
    message_add(&message, "value", "%s", value);
    (void)zygote_link_send(link, message);
}

int zygote_link_spawn(ZygoteLink *link, const char *service, const Launch *launch) {
    Message message = message_new(CONTROL_SPAWN);
    message_add(&message, "id", "%ju", (uintmax_t)launch->mark);
    message_add(&message, "name", "%s", service);
    launch_to_message(launch, &message);
    return zygote_link_send(link, message);
}
