#include "supervisor/host/zygote-link.h"

#include <sys/socket.h>

#include "common/control/control.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/host/internal.h"

/* More than the socket can hold, so a drain gets everything that was sent before it began. */
#define MESSAGES_PER_DRAIN 4096

static int send_message(Unit *unit, Message message) {
    ZygoteLink *link = unit->zygote;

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
static bool is_descendant(Unit *zygote, const Process *process, Mark own_mark) {
    Mark mark = mark_of(process->pid);

    if (process_has_exited(process))
        return !tracked_find(zygote->host, process->pid) && !is_own_child(process->pid);
    return mark != MARK_NONE && (mark == zygote->mark || mark == own_mark) &&
           process_is_consistent(process);
}

int zygote_link_take_process(Unit *zygote, Message *message, Mark own_mark, Process *ret) {
    AUTO_DONE(process_done)
    Process process = {(pid_t)message_get_signed(message, "pid", 0),
                       message_take_fd(message, "pidfd")};
    /* A zygote with a user of its own must not get the supervisor to signal just anybody. */
    bool is_trusted = zygote->uid == 0 || zygote->uid == geteuid();

    if (process.fd < 0)
        return -EMFILE;
    if (process.pid <= 0 || (!is_trusted && !is_descendant(zygote, &process, own_mark)))
        return -ECHILD;
    *ret = (Process){process.pid, take_fd(&process.fd)};
    return 0;
}

/* The service whose spawn this answers. A spawn's id is its mark. */
static Unit *find_requester(Unit *zygote, const Message *message) {
    Unit *unit = unit_by_mark(zygote->host, message_get_unsigned(message, "id", MARK_NONE));
    return unit && unit->stage == STAGE_SPAWNING && unit->forked_by == zygote ? unit : NULL;
}

static void on_hello(Unit *zygote, Message *message) {
    zygote->zygote->said_hello = true;
    unit_read_report(zygote);
}

static void on_ready(Unit *zygote, Message *message) {
    policy_ready(zygote->host->policy, zygote->service);
}

static void on_pong(Unit *zygote, Message *message) {
    unit_pinged(zygote);
}

static void on_fact(Unit *zygote, Message *message) {
    (void)properties_set(&zygote->zygote->facts, text_or(message_get(message, "name"), ""),
                         text_or(message_get(message, "value"), ""), NULL);
}

static void preload_item_free(PreloadItem *item) {
    free(item->kind);
    free(item->name);
    free(item->failure);
    strv_free(item->file_stamps);
    free(item);
}

static void on_preloaded(Unit *zygote, Message *message) {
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
        vector_append(&zygote->zygote->preloads, item) < 0)
        preload_item_free(item);
}

static void on_forked(Unit *zygote, Message *message) {
    Unit *unit = find_requester(zygote, message);
    Process process;
    Error why;

    int r = zygote_link_take_process(zygote, message, unit ? unit->mark : MARK_NONE, &process);
    if (r >= 0 && unit)
        unit_adopt_main(unit, process);
    else if (r >= 0) {
        /* The spawn was called off. */
        (void)process_signal(&process, SIGKILL);
        process_done(&process);
    } else if (unit) {
        error_format(&why, r, "cannot take it over from its zygote");
        unit_spawn_failed(unit, why.text, false);
    }
}

static void on_spawned(Unit *zygote, Message *message) {
    Unit *unit = find_requester(zygote, message);
    if (unit)
        unit_spawned(unit);
}

static void on_spawn_failed(Unit *zygote, Message *message) {
    Unit *unit = find_requester(zygote, message);
    if (unit)
        unit_spawn_failed(unit, text_or(message_get(message, "error"), "unknown"), false);
}

static void on_exited(Unit *zygote, Message *message) {
    Tracked *tracked = tracked_find(zygote->host, (pid_t)message_get_signed(message, "pid", 0));

    /* If it lives, the pid has passed to another process. */
    if (tracked && process_has_exited(&tracked->process) && !is_own_child(tracked->process.pid))
        tracked_end(zygote->host, tracked,
                    exit_status_from_wait((int)message_get_signed(message, "status", 0)));
    leftovers_recheck(zygote->host);
}

static void dispatch(Unit *zygote, Message *message) {
    static const struct {
        const char *verb;
        void (*handle)(Unit *zygote, Message *message);
    } handlers[] = {
        {CONTROL_APP, app_add},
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
            handlers[i].handle(zygote, message);
}

void zygote_link_drain(Unit *unit) {
    ZygoteLink *link = unit->zygote;

    /* A message about a child leads here again, and the rest must wait their turn. */
    if (!link || link->receiving)
        return;
    link->receiving = true;
    for (int i = 0; i < MESSAGES_PER_DRAIN && link->source; i++) {
        AUTO_DONE(message_done) Message message = {0};
        int r = message_receive(link->channel.fd, &message);
        if (r == -EPIPE)
            watch_end(&link->source);
        if (r <= 0)
            break;
        dispatch(unit, &message);
    }
    link->receiving = false;
}

static int on_socket(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Unit *unit = userdata;
    Channel *channel = &unit->zygote->channel;

    if (events & EPOLLOUT) {
        (void)channel_flush(channel);
        if (!channel_has_backlog(channel))
            (void)sd_event_source_set_io_events(source, EPOLLIN);
    }
    zygote_link_drain(unit);
    return 0;
}

int zygote_link_open(Unit *unit, Error *error) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) < 0)
        return error_errno(error, errno, "cannot create its control socket");
    auto_close int own_end = pair[0];
    auto_close int zygote_end = pair[1];

    ZygoteLink *link = unit->zygote = malloc(sizeof(ZygoteLink));
    if (!link)
        return error_oom(error);
    *link = (ZygoteLink){.channel.fd = take_fd(&own_end)};
    int r = sd_event_add_io(unit->host->event, &link->source, link->channel.fd, EPOLLIN, on_socket,
                            unit);
    if (r < 0)
        return error_errno(error, r, "cannot watch its control socket");

    VECTOR_FOREACH(Property, property, &policy_properties(unit->host->policy)->list)
        if (zygote_link_wants_property(property->name))
            zygote_link_send_property(unit, property->name, property->value);
    return take_fd(&zygote_end);
}

void zygote_link_close(Unit *unit) {
    ZygoteLink *link = TAKE(unit->zygote);

    if (!link)
        return;
    watch_end(&link->source);
    channel_done(&link->channel);
    properties_done(&link->facts);
    VECTOR_FOREACH(PreloadItem, item, &link->preloads)
        preload_item_free(item);
    vector_done(&link->preloads);
    vector_done(&link->apps);
    free(link);
}

void zygote_link_probe(Unit *unit) {
    (void)send_message(unit, message_new(CONTROL_PING));
}

bool zygote_link_wants_property(const char *name) {
    return text_after(name, "wrap.") != NULL;
}

void zygote_link_send_property(Unit *unit, const char *name, const char *value) {
    Message message = message_new(CONTROL_PROPERTY);
    message_add(&message, "name", "%s", name);
    message_add(&message, "value", "%s", value);
    (void)send_message(unit, message);
}

int zygote_link_spawn(Unit *zygote, const Unit *service, const Launch *launch, Error *error) {
    Message message = message_new(CONTROL_SPAWN);
    message_add(&message, "id", "%ju", (uintmax_t)service->mark);
    message_add(&message, "name", "%s", unit_name(service));
    launch_to_message(launch, &message);

    int r = send_message(zygote, message);
    if (r < 0)
        return error_errno(error, r, "cannot ask %s to fork it", unit_name(zygote));
    return 0;
}
