/*
 * sd_notify() from services. Each run has a socket of its own, bound before the fork and read once
 * more before its end is dealt with, so no message is lost to a race.
 */
#include <sys/socket.h>

#include "common/fs.h"
#include "common/text.h"
#include "supervisor/host/internal.h"
#include "supervisor/host/notify-message.h"

#define MESSAGES_PER_TURN 16
#define MESSAGES_PER_DRAIN 1024

static bool is_uid_of_main(const Unit *unit, uid_t uid) {
    char status[2048];

    if (proc_read(unit->main.process.pid, "status", status, sizeof(status)) < 0)
        return false;
    const char *row = strstr(status, "\nUid:");
    return row && strtoul(row + strlen("\nUid:"), NULL, 10) == uid;
}

/*
 * The main process may speak, and so may its descendants, known by their mark. A mark can be
 * forged, so the user must be right too. A helper that has exited already leaves only its user.
 */
static bool speaks_for(Unit *unit, const struct ucred *sender) {
    if (sender->pid <= 0)
        return false;
    if (sender->pid == unit->output.pid)
        return true;

    /* As root, systemd-notify speaks in the name of its parent, which may be the supervisor. */
    if (sender->pid == getpid())
        return sender->uid == 0;

    bool same_user = sender->uid == unit->uid || is_uid_of_main(unit, sender->uid);
    Mark mark = mark_of(sender->pid);
    if (mark == MARK_NONE && kill(sender->pid, 0) < 0 && errno == ESRCH)
        return same_user;
    return mark == unit->mark && (same_user || sender->uid == 0);
}

static void change_main(Unit *unit, pid_t pid) {
    AUTO_DONE(process_done) Process process = PROCESS_NONE;

    if (pid == unit->main.process.pid)
        return;
    /* The pidfd comes first: if it is alive afterwards, the mark was its own. */
    if (tracked_find(unit->host, pid) || process_open(pid, &process) < 0 ||
        mark_of(pid) != unit->mark || process_has_exited(&process)) {
        log_warning("%s names %d as its main process, which is not one of its own", unit_name(unit),
                    pid);
        return;
    }
    unit_adopt_main(unit, (Process){pid, take_fd(&process.fd)});
}

static void obey(Unit *unit, const NotifyMessage *message) {
    Policy *policy = unit->host->policy;

    if (message->main_pid > 0 && unit->stage == STAGE_RUNNING)
        change_main(unit, message->main_pid);
    if (message->status) {
        free(unit->status_text);
        unit->status_text = text_escape(message->status);
        unit_announce(unit);
    }
    if (message->ready)
        policy_ready(policy, unit->service);
    if (message->extension > 0)
        policy_timeout_extended(policy, unit->service, message->extension);
    if (message->sets_watchdog)
        policy_watchdog_changed(policy, unit->service, message->watchdog);
    if (message->ping)
        unit_pinged(unit);
    if (message->trigger)
        policy_watchdog_triggered(policy, unit->service);
}

/* Returns whether there was a datagram. */
static bool receive_one(Unit *unit) {
    char text[NOTIFY_SIZE_MAX + 1];
    /* There is no room for descriptors, so the kernel closes them, which ends a barrier. */
    union {
        struct cmsghdr header;
        char space[CMSG_SPACE(sizeof(struct ucred))];
    } control = {0};
    struct iovec content = {text, NOTIFY_SIZE_MAX};
    struct msghdr header = {
        .msg_iov = &content,
        .msg_iovlen = 1,
        .msg_control = &control,
        .msg_controllen = sizeof(control),
    };

    ssize_t size = recvmsg(unit->notify.fd, &header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    if (size < 0)
        return false;
    text[size] = '\0';
    if (header.msg_flags & MSG_TRUNC || control.header.cmsg_type != SCM_CREDENTIALS)
        return true;

    struct ucred sender;
    memcpy(&sender, CMSG_DATA(&control.header), sizeof(sender));
    if (speaks_for(unit, &sender)) {
        NotifyMessage message = notify_message_parse(text);
        obey(unit, &message);
    } else if (!unit->warned_of_stranger) {
        unit->warned_of_stranger = true;
        log_warning("ignoring notifications for %s from pid %d, which is not one of its own",
                    unit_name(unit), sender.pid);
    }
    return true;
}

static void receive(Unit *unit, int at_most) {
    for (int i = 0; i < at_most && unit->notify.fd >= 0 && receive_one(unit); i++)
        continue;
}

static int on_notification(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    receive(userdata, MESSAGES_PER_TURN);
    return 0;
}

int notify_open(Unit *unit, Error *error) {
    char name[16];
    snprintf(name, sizeof(name), "%u", (uint32_t)unit->mark);

    /* Open to all, because a daemon may change its user; senders are checked instead. */
    SocketConfig config = {name, SOCK_DGRAM, 0666, .pass_credentials = true};
    unit->warned_of_stranger = false;
    return bound_socket_open(unit->host->runtime.notify_dir, &config, &unit->notify, error);
}

void notify_listen(Unit *unit) {
    if (unit->notify.fd < 0)
        return;
    int r = sd_event_add_io(unit->host->event, &unit->notify_source, unit->notify.fd, EPOLLIN,
                            on_notification, unit);
    if (r < 0)
        log_error("cannot listen to %s: %s", unit_name(unit), strerror(-r));
}

void notify_drain(Unit *unit) {
    receive(unit, MESSAGES_PER_DRAIN);
}

void notify_close(Unit *unit) {
    watch_end(&unit->notify_source);
    bound_socket_done(&unit->notify);
}
