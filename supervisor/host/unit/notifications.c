#include "supervisor/host/unit/notifications.h"

#include "common/text.h"
#include "supervisor/host/process/lineage.h"
#include "supervisor/host/process/tree.h"

/* Anyone can make the supervisor look through them. */
#define DESCENDANTS_MAX ((size_t)64)

static bool runs_as(pid_t pid, uid_t uid) {
    char status[2048];

    if (proc_read(pid, "status", status, sizeof(status)) < 0)
        return false;
    const char *row = strstr(status, "\nUid:");
    return row && strtoul(row + strlen("\nUid:"), NULL, 10) == uid;
}

/* Whether the main process or a descendant has that user, as one does that su has started. */
static bool is_at_work(const Unit *unit, uid_t uid) {
    AUTO_DONE(pids_done) Pids tree = {0};

    if (unit->main.process.pid > 0)
        (void)pids_add(&tree, unit->main.process.pid);
    for (size_t i = 0; i < MIN(tree.count, DESCENDANTS_MAX); i++) {
        if (runs_as(tree.items[i], uid))
            return true;
        tree_list_children(unit->site->processes->proc, tree.items[i], &tree);
    }
    return false;
}

/*
 * The main process may speak, and so may the rest of its family. An orphan can forge its lineage,
 * so the user must be right too. A helper that has exited already leaves only its user.
 */
static bool speaks_for(Unit *unit, const struct ucred *sender) {
    ProcessTable *table = unit->site->processes;

    if (sender->pid <= 0 || unit->notified.access == NOTIFY_ACCESS_NONE)
        return false;
    if (sender->pid == unit->output.pid)
        return true;
    if (unit->notified.access != NOTIFY_ACCESS_ALL)
        return false;

    /* As root, systemd-notify speaks in the name of its parent, which may be the supervisor. */
    if (sender->pid == getpid())
        return sender->uid == 0;

    if (lineage_of(table, sender->pid) == &unit->family)
        return sender->uid == 0 || sender->uid == unit->uid || is_at_work(unit, sender->uid);
    bool has_exited = kill(sender->pid, 0) < 0 && errno == ESRCH;
    return has_exited && (sender->uid == unit->uid || is_at_work(unit, sender->uid));
}

static void change_main(Unit *unit, pid_t pid) {
    AUTO_DONE(process_done) Process process = PROCESS_NONE;

    if (pid == unit->main.process.pid)
        return;
    /* The pidfd comes first: if it is alive afterwards, the lineage was its own. */
    if (tracked_find(unit->site->processes, pid) || process_open(pid, &process) < 0 ||
        lineage_of(unit->site->processes, pid) != &unit->family || process_has_exited(&process)) {
        log_warning("%s names %d as its main process, which is not one of its own", unit_name(unit),
                    pid);
        return;
    }
    unit_adopt_main(unit, (Process){pid, take_fd(&process.fd)});
}

static void change_state(Unit *unit, NotifyState state) {
    static void (*const tell[])(Policy *, Service *) = {
        [NOTIFY_RELOADING] = policy_reloading,
        [NOTIFY_READY] = policy_ready,
        [NOTIFY_STOPPING] = policy_stopping,
    };

    unit->notified.is_ready |= state == NOTIFY_READY;
    if (state == NOTIFY_READY && unit->kind->said_ready)
        unit->kind->said_ready(unit);
    if (state != NOTIFY_NO_NEWS)
        tell[state](unit->site->policy, unit->service);
}

static void take_note(Unit *unit, const NotifyMessage *message) {
    Notified *notified = &unit->notified;

    if (message->access >= 0)
        notified->access = (NotifyAccess)message->access;
    if (message->error_number >= 0)
        notified->error_number = message->error_number;
    if (message->status) {
        free(unit->status_text);
        unit->status_text = text_escape(message->status);
    }
    if (message->stores_fds && !notified->warned_of_fd_store)
        log_warning("%s asks for descriptors to be stored, and they are closed: FDSTORE=1 is not "
                    "supported; use 'sockets', or a 'unit'",
                    unit_name(unit));
    notified->warned_of_fd_store |= message->stores_fds;
}

static void obey(Unit *unit, const NotifyMessage *message) {
    Policy *policy = unit->site->policy;
    bool was_reloading = service_status(unit->service).reloading;

    if (message->main_pid > 0 && unit->stage == STAGE_RUNNING)
        change_main(unit, message->main_pid);
    take_note(unit, message);
    change_state(unit, message->state);
    if (message->status || message->error_number >= 0 ||
        was_reloading != service_status(unit->service).reloading)
        unit_announce(unit);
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
    else if (!unit->notified.warned_of_stranger) {
        unit->notified.warned_of_stranger = true;
        log_warning("ignoring notifications for %s from pid %d, which %s", unit_name(unit),
                    sender->pid,
                    unit->notified.access == NOTIFY_ACCESS_ALL ? "is not one of its own"
                                                               : "its NOTIFYACCESS= leaves out");
    }
}

int notifications_open(Unit *unit, Error *error) {
    char name[16];

    snprintf(name, sizeof(name), "%u", (uint32_t)unit->family.mark);
    return notify_socket_open(&unit->notify, unit->site->runtime->notify_dir, name, on_message,
                              unit, error);
}
