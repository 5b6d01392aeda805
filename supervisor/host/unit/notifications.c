#include "supervisor/host/unit/notifications.h"

#include "common/text.h"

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
    return mark == unit->family.mark && (same_user || sender->uid == 0);
}

static void change_main(Unit *unit, pid_t pid) {
    AUTO_DONE(process_done) Process process = PROCESS_NONE;

    if (pid == unit->main.process.pid)
        return;
    /* The pidfd comes first: if it is alive afterwards, the mark was its own. */
    if (tracked_find(unit->site->processes, pid) || process_open(pid, &process) < 0 ||
        mark_of(pid) != unit->family.mark || process_has_exited(&process)) {
        log_warning("%s names %d as its main process, which is not one of its own", unit_name(unit),
                    pid);
        return;
    }
    unit_adopt_main(unit, (Process){pid, take_fd(&process.fd)});
}

static void obey(Unit *unit, const NotifyMessage *message) {
    Policy *policy = unit->site->policy;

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

static void on_message(const NotifyMessage *message, const struct ucred *sender, void *userdata) {
    Unit *unit = userdata;

    if (speaks_for(unit, sender))
        obey(unit, message);
    else if (!unit->warned_of_stranger) {
        unit->warned_of_stranger = true;
        log_warning("ignoring notifications for %s from pid %d, which is not one of its own",
                    unit_name(unit), sender->pid);
    }
}

int notifications_open(Unit *unit, Error *error) {
    char name[16];

    snprintf(name, sizeof(name), "%u", (uint32_t)unit->family.mark);
    unit->warned_of_stranger = false;
    return notify_socket_open(&unit->notify, unit->site->runtime->notify_dir, name, on_message,
                              unit, error);
}
