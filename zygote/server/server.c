/* Starting, running and finishing. */
#include "zygote/server/server.h"

#include <signal.h>
#include <stdarg.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>

#include "common/abi.h"
#include "common/control/control.h"
#include "common/exit-status.h"
#include "common/launch/label.h"
#include "common/launch/syscall-filter.h"
#include "common/log.h"
#include "common/paths.h"
#include "zygote/child/title.h"
#include "zygote/server/huge-pages.h"
#include "zygote/server/internal.h"

#define COMPLAINTS_PER_PERIOD 20
#define COMPLAINT_PERIOD (10 * USEC_PER_SEC)

void server_finish(Server *server, int exit_status) {
    if (!server->is_finished)
        server->exit_status = exit_status;
    server->is_finished = true;
}

void server_complain(Server *server, const char *format, ...) {
    char text[sizeof(Error) + 128];
    va_list arguments;

    if (usec_since(usec_now(), server->complaints_since) > COMPLAINT_PERIOD) {
        server->complaints_since = usec_now();
        server->n_complaints = 0;
    }
    if (server->n_complaints >= COMPLAINTS_PER_PERIOD)
        return;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    log_warning("%s%s", text,
                ++server->n_complaints == COMPLAINTS_PER_PERIOD ? " (more are not logged)" : "");
}

void server_wipe_requests(Server *server) {
    connections_wipe(server);
    spares_wipe(server);
    if (server->service_request)
        explicit_bzero(server->service_request->data, server->service_request->size);
}

static void on_preloaded(const PreloadReport *report, void *userdata) {
    Server *server = userdata;
    Message message = message_new(CONTROL_PRELOADED);

    message_add(&message, "kind", "%s", report->kind);
    message_add(&message, "name", "%s", report->name);
    message_add(&message, "usec", "%ju", (uintmax_t)report->usec);
    if (report->failure)
        message_add(&message, "error", "%s", report->failure);
    STRV_FOREACH(stamp, report->file_stamps)
        if (message.size + strlen(stamp) + sizeof("file=") < MESSAGE_SIZE_MAX)
            message_add(&message, "file", "%s", stamp);
    copy_note_preloaded(&server->copy, &message, report->file_stamps);
    (void)control_send(server, message);
}

static _Noreturn void restart_warm(Server *server, int control_fd);

static void leave_copy(Server *server) {
    Error error;

    if (server->copy.link_fd < 0)
        return;
    pid_t pid = copy_fork(&server->copy, server->heritage, &error);
    if (pid < 0)
        log_warning("cannot leave a copy for a warm restart: %s", error.text);
    server->shares_preload = pid > 0;
    if (pid != 0)
        return;
    server_wipe_requests(server);
    restart_warm(
        server, copy_main(&server->copy, server->heritage, &server->init, server->survey.watch.fd));
}

int server_preload(Server *server, Error *error) {
    if (server->has_preloaded)
        return 0;

    int r = preload_run(server->heritage->preload, on_preloaded, server, error);
    if (r < 0) {
        log_error("%s", error->text);
        server_finish(server, EXIT_FAILURE);
        return r;
    }
    huge_pages_gather();
    survey_open(server);
    leave_copy(server);
    server->has_preloaded = true;
    survey_soon(server);
    pool_fill_soon(server);
    return 1;
}

static void on_signal(void *userdata, uint32_t events) {
    Server *server = userdata;
    struct signalfd_siginfo info;

    if (read(server->signals.fd, &info, sizeof(info)) != sizeof(info))
        return;
    if (info.ssi_signo == SIGCHLD)
        reaper_notice(server, (pid_t)info.ssi_pid);
    else if (info.ssi_signo == SIGTERM || info.ssi_signo == SIGINT)
        server_finish(server, EXIT_SUCCESS);
}

/* Until it serves, SIGTERM and SIGINT are left to end a preload that hangs. */
static sigset_t block_signals(bool serving) {
    sigset_t mask;

    sigemptyset(&mask);
    sigaddset(&mask, SIGCHLD);
    sigaddset(&mask, SIGHUP);
    sigaddset(&mask, SIGPIPE);
    if (serving) {
        sigaddset(&mask, SIGTERM);
        sigaddset(&mask, SIGINT);
    }
    sigprocmask(SIG_BLOCK, &mask, NULL);
    return mask;
}

static int watch_signals(Server *server, Error *error) {
    sigset_t mask = block_signals(true);

    server->signals = (Watch){signalfd(-1, &mask, SFD_CLOEXEC | SFD_NONBLOCK), on_signal, server};
    int r = server->signals.fd < 0 ? -errno : loop_watch(&server->loop, &server->signals, EPOLLIN);
    return r < 0 ? error_errno(error, r, "cannot watch for signals") : 0;
}

static void on_system_server_settled(Child *child, const Outcome *outcome) {
    if (outcome->kind != RECORD_STARTED)
        log_error("cannot start system_server: %s", outcome->reason);
}

static void on_system_server_ended(Child *child, int status) {
    if (child->server->is_finished)
        return;
    log_error("system_server (pid %d) %s, so the zygote exits", child->pid,
              exit_status_format(exit_status_from_wait(status)).text);
    server_finish(child->server, EXIT_FAILURE);
}

static int start_system_server(Server *server, Error *error) {
    static const ChildHandlers handlers = {on_system_server_settled, on_system_server_ended};
    Child *child;

    int r = child_start(server, &(Order){.kind = ORDER_SYSTEM_SERVER}, &handlers, &child, error);
    return r < 0 ? error_wrap(error, r, "cannot start system_server") : 0;
}

/* Each client takes a descriptor. Children get the limits back that are noted here. */
static void take_limits(Heritage *heritage) {
    for (int resource = 0; resource < RLIM_NLIMITS; resource++)
        (void)getrlimit(resource, &heritage->limits[resource]);
    rlim_t most = heritage->limits[RLIMIT_NOFILE].rlim_max;
    (void)setrlimit(RLIMIT_NOFILE, &(struct rlimit){most, most});
}

static int server_init(Server *server, Heritage *heritage, Error *error) {
    *server = (Server){
        .heritage = heritage, .init = INIT_NONE, .copy.link_fd = -1, .control = CHANNEL_CLOSED};
    TAILQ_INIT(&server->connections);
    heritage->zygote_pid = getpid();
    take_limits(heritage);
    server->access = access_new(heritage);
    signals_reset();
    (void)block_signals(false);

    int r = loop_init(&server->loop);
    if (r < 0)
        return error_errno(error, r, "cannot make the event loop");
    children_init(server);
    reaper_init(server);
    pool_init(server);
    spares_init(server);
    survey_init(server);
    return 0;
}

static int load_seapp(Heritage *heritage, Error *error) {
    if (heritage->settings.seapp_contexts)
        return seapp_load(heritage->settings.seapp_contexts, &heritage->seapp, error);
    if (label_mode() == LABEL_DISABLED)
        return 0;

    auto_free char *usual = install_path(INSTALL_CONFDIR, "seapp_contexts");
    int r = usual ? seapp_load(usual, &heritage->seapp, error) : error_oom(error);
    return r == -ENOENT ? 0 : r;
}

static int take_from_init(Server *server, Error *error) {
    Heritage *heritage = server->heritage;
    const Settings *settings = &heritage->settings;

    server->copy.link_fd = init_copy_fd();
    copy_begin(&server->copy, heritage);
    int r = control_start(server, init_control_fd(), error);
    if (r >= 0)
        r = init_take_sockets(&server->init, settings->socket_name, settings->pool_socket_name,
                              error);
    if (r < 0)
        return r;
    heritage->socket_path = init_socket_path(&server->init);
    heritage->cgroup = settings->app_cgroups ? getenv(CONTROL_CGROUP_VARIABLE) : NULL;
    init_clean_environment(&server->init);
    return 0;
}

static void introduce(Server *server) {
    const Settings *settings = &server->heritage->settings;

    if (settings->nice_name)
        title_set(settings->nice_name, NULL);
    else
        (void)prctl(PR_SET_NAME, abi_own()->zygote, 0L, 0L, 0L);
    control_send_fact(server, "selinux", label_mode_name(label_mode()));
}

static int prepare(Server *server, Error *error) {
    const Settings *settings = &server->heritage->settings;

    int r = take_from_init(server, error);
    if (r >= 0)
        r = load_seapp(server->heritage, error);
    if (r >= 0 && settings->app_seccomp)
        r = syscall_filter_prepare(settings->app_seccomp, NULL, error);
    if (r < 0)
        return r;

    introduce(server);
    return settings->lazy_preload ? 0 : server_preload(server, error);
}

static int serve(Server *server, Error *error) {
    int r = watch_signals(server, error);
    if (r >= 0)
        r = listeners_start(server, error);
    if (r >= 0 && server->heritage->settings.system_server.start)
        r = start_system_server(server, error);
    if (r < 0)
        return r;

    (void)control_send(server, message_new(CONTROL_READY));
    init_notify_ready(&server->init);
    while (r >= 0 && !server->is_finished)
        r = loop_step(&server->loop);
    return r < 0 ? error_errno(error, r, "cannot wait for events") : 0;
}

static int finish(Server *server, int result, const Error *error) {
    if (result < 0 && !server->is_finished)
        log_error("%s", error->text);
    server_finish(server, EXIT_FAILURE);
    /* First, since apps that are lost with their zygote have no status of their own. */
    connections_close(server);
    spares_clear(server);
    reaper_finish(server);
    control_hear_last_words(server);
    if (!server->shares_preload) {
        preload_finish(server->heritage->preload);
        init_done(&server->init);
    }
    return server->exit_status;
}

int server_main(Heritage *heritage) {
    static Server server;
    Error error;

    int r = server_init(&server, heritage, &error);
    if (r >= 0)
        r = prepare(&server, &error);
    if (r >= 0)
        r = serve(&server, &error);
    return finish(&server, r, &error);
}

void server_become_child_zygote(Heritage *heritage, int socket_fd) {
    static Server server;
    Error error;

    int r = server_init(&server, heritage, &error);
    server.init.socket_fd = socket_fd;
    server.has_preloaded = server.shares_preload = true;
    if (r >= 0)
        r = serve(&server, &error);
    _exit(finish(&server, r, &error));
}

/* In a child of the copy. Of the old server, only its sockets and its preload's reports go on. */
static void restart_warm(Server *server, int control_fd) {
    Heritage *heritage = server->heritage;
    Init init = server->init;
    Copy copy = server->copy;
    int watch_fd = server->survey.watch.fd;
    Error error;

    (void)setrlimit(RLIMIT_NOFILE, &heritage->limits[RLIMIT_NOFILE]);
    int r = server_init(server, heritage, &error);
    server->init = init;
    server->copy = copy;
    server->survey.watch.fd = watch_fd;
    server->shares_preload = server->is_held_back = true;
    if (r >= 0)
        r = control_start(server, control_fd, &error);
    introduce(server);
    VECTOR_FOREACH(Message, report, &copy.reports)
        (void)control_send(server, *report);
    while (r >= 0 && server->is_held_back && !server->is_finished)
        r = loop_step(&server->loop);

    server->has_preloaded = true;
    survey_open(server);
    survey_soon(server);
    pool_fill_soon(server);
    if (r >= 0)
        r = serve(server, &error);
    _exit(finish(server, r, &error));
}
