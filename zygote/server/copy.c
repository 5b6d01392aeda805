#include "zygote/server/copy.h"

#include <fcntl.h>
#include <link.h>
#include <poll.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

#include "common/control/control.h"
#include "common/exit-status.h"
#include "common/file-stamp.h"
#include "common/launch/launch.h"
#include "common/paths.h"
#include "common/text.h"

static void note_file(Copy *copy, const char *path) {
    auto_free char *stamp = text_is_empty(path) ? NULL : file_stamp(path);

    if (stamp)
        strv_add(&copy->file_stamps, stamp);
}

static int note_object(struct dl_phdr_info *object, size_t size, void *copy) {
    note_file(copy, object->dlpi_name);
    return 0;
}

void copy_begin(Copy *copy, const Heritage *heritage) {
    const Settings *settings = &heritage->settings;

    if (copy->link_fd < 0)
        return;
    auto_free char *program = realpath("/proc/self/exe", NULL);
    auto_free char *usual_contexts = install_path(INSTALL_CONFDIR, "seapp_contexts");
    (void)fcntl(copy->link_fd, F_SETFD, FD_CLOEXEC);
    (void)dl_iterate_phdr(note_object, copy);
    note_file(copy, program);
    note_file(copy, text_or(settings->seapp_contexts, usual_contexts));
    note_file(copy, settings->app_seccomp);
    STRV_FOREACH(list, preload_lists(heritage->preload))
        note_file(copy, list);
}

void copy_note_preloaded(Copy *copy, const Message *report, char *const *file_stamps) {
    if (copy->link_fd < 0)
        return;
    strv_add_all(&copy->file_stamps, file_stamps);

    Message *kept = malloc(sizeof(*kept));
    char *data = malloc(report->size);
    if (!kept || !data || vector_append(&copy->reports, kept) < 0) {
        copy->is_incomplete = true;
        free(kept);
        free(data);
        return;
    }
    *kept = (Message){memcpy(data, report->data, report->size), report->size, report->size};
}

static int announce(int link_fd, uint64_t id, pid_t pid) {
    AUTO_DONE(message_done) Message message = message_new(CONTROL_FORKED);
    auto_close int pidfd = or_errno(pidfd_open(pid, 0));

    message_add(&message, "id", "%ju", (uintmax_t)id);
    message_add(&message, "pid", "%d", pid);
    message_add_fd(&message, "pidfd", pidfd);
    int r = pidfd < 0 ? pidfd : message_send(link_fd, &message);
    if (r < 0)
        (void)kill(pid, SIGKILL);
    return r;
}

pid_t copy_fork(Copy *copy, Heritage *heritage, Error *error) {
    pid_t pid = copy->is_incomplete || copy->file_stamps.failed
                    ? error_oom(error)
                    : preload_fork(heritage->preload, error);
    if (pid == 0)
        return 0;

    int r = pid < 0 ? 0 : announce(copy->link_fd, 0, pid);
    close_fd(&copy->link_fd);
    return r < 0 ? error_errno(error, r, "cannot hand it to the supervisor") : pid;
}

static _Noreturn void refuse(const Copy *copy, const Message *order, const Error *why) {
    AUTO_DONE(message_done) Message answer = message_new(CONTROL_SPAWN_FAILED);

    message_add(&answer, "id", "%s", text_or(message_get(order, "id"), ""));
    message_add(&answer, "error", "%s", why->text);
    (void)message_send(copy->link_fd, &answer);
    _exit(EXIT_FAILURE);
}

/* Returns the control socket. */
static int become_zygote(Copy *copy, Message *order, Error *error) {
    auto_close int output_fd = message_take_fd(order, "output");
    auto_close int control_fd = message_take_fd(order, "control");
    auto_strv char **pid_files = NULL;

    if (control_fd < 0 || setsid() < 0 || dup2(output_fd, STDOUT_FILENO) < 0 ||
        dup2(output_fd, STDERR_FILENO) < 0)
        return error_errno(error, errno, "cannot set up the new zygote");
    int r = mark_set(message_get_unsigned(order, "id", MARK_NONE));
    if (r < 0)
        return error_errno(error, r, "cannot mark the new zygote");
    if (message_get_strv(order, "pid-file", &pid_files) < 0)
        return error_oom(error);
    r = launch_write_pid_files(pid_files, error);
    if (r < 0)
        return r;
    close_fd(&copy->link_fd);
    return take_fd(&control_fd);
}

/* Returns the control socket in the new zygote, and -1 in the copy. */
static int fork_zygote(Copy *copy, Heritage *heritage, Message *order) {
    Error error;

    STRV_FOREACH(stamp, copy->file_stamps.items)
        if (!file_stamp_is_current(stamp)) {
            error_format(&error, 0, "%s has changed", file_stamp_path(stamp));
            /* Before the answer, which lets the next zygote make its own things. */
            preload_finish(heritage->preload);
            refuse(copy, order, &error);
        }

    pid_t pid = preload_fork(heritage->preload, &error);
    int r = pid == 0 ? become_zygote(copy, order, &error) : pid;
    if (pid > 0 && (r = announce(copy->link_fd, message_get_unsigned(order, "id", 0), pid)) < 0)
        error_format(&error, r, "cannot hand the new zygote to the supervisor");
    if (r < 0)
        refuse(copy, order, &error);
    return pid == 0 ? r : -1;
}

/* It reports before it reaps, so that the status is not lost if the copy dies in between. */
static void reap(const Copy *copy, int signal_fd) {
    struct signalfd_siginfo ignored;

    (void)!read(signal_fd, &ignored, sizeof(ignored));
    for (siginfo_t info = {0};
         waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) == 0 && info.si_pid > 0;
         info.si_pid = 0) {
        AUTO_DONE(message_done) Message report = message_new(CONTROL_EXITED);
        message_add(&report, "pid", "%d", info.si_pid);
        message_add(&report, "status", "%d", wait_status_from_siginfo(&info));
        (void)message_send(copy->link_fd, &report);
        (void)waitpid(info.si_pid, NULL, 0);
    }
}

/* Returns a descriptor that tells of its children's ends. */
static int leave_zygote(const Copy *copy, Heritage *heritage, const Init *init, int watch_fd) {
    const int keep[] = {copy->link_fd, init->socket_fd, init->pool_socket_fd, watch_fd};
    sigset_t child_ended;

    /* Before a lazy preload, clients may have set these. */
    strv_builder_done(&heritage->runtime_options);
    (void)setsid();
    (void)prctl(PR_SET_NAME, sizeof(void *) == 8 ? "zygote64-copy" : "zygote32-copy", 0L, 0L, 0L);
    sigemptyset(&child_ended);
    sigaddset(&child_ended, SIGCHLD);
    if (preload_close_others(heritage->preload, keep, ARRAY_SIZE(keep)) < 0)
        return -1;
    return signalfd(-1, &child_ended, SFD_CLOEXEC | SFD_NONBLOCK);
}

int copy_main(Copy *copy, Heritage *heritage, const Init *init, int watch_fd) {
    auto_close int signal_fd = leave_zygote(copy, heritage, init, watch_fd);
    struct pollfd watched[] = {{copy->link_fd, POLLIN}, {signal_fd, POLLIN}};

    while (signal_fd >= 0 && (poll(watched, ARRAY_SIZE(watched), -1) >= 0 || errno == EINTR)) {
        AUTO_DONE(message_done) Message order = {0};

        if (watched[1].revents)
            reap(copy, signal_fd);
        int r = message_receive(copy->link_fd, &order);
        if (r < 0)
            break;
        int control_fd = r > 0 && text_equal(message_verb(&order), CONTROL_SPAWN)
                             ? fork_zygote(copy, heritage, &order)
                             : -1;
        if (control_fd >= 0)
            return control_fd;
    }
    _exit(EXIT_SUCCESS);
}
