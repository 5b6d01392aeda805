/* Setting the host up and taking it down, its signals, and the loop. */
#include "common/paths.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/host/internal.h"
#include "supervisor/host/process/child.h"
#include "supervisor/host/process/predecessor.h"

/* Events that are at hand are reported together, but not for so long that a restart would wait. */
#define BATCH_TIME (2 * USEC_PER_MSEC)

static void take_time(Host *host) {
    host->now = usec_now();
    policy_set_time(host->policy, host->now);
}

/* It only wakes the loop. */
static int on_policy_deadline(sd_event_source *source, usec_t time, void *userdata) {
    return 0;
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *userdata) {
    Host *host = userdata;
    Error text;

    switch (info->ssi_signo) {
    case SIGCHLD:
        children_reap(&host->processes);
        break;
    case SIGHUP:
        (void)host_reload(host, false, NULL, &text);
        break;
    case SIGCONT:
        policy_resumed(host->policy);
        break;
    default:
        /* Only an impatient Ctrl-C cuts a shutdown short; SIGTERM is often sent twice. */
        if (policy_is_shutting_down(host->policy) && info->ssi_signo != SIGINT)
            break;
        error_format(&text, 0, "received %s", signal_format((int)info->ssi_signo).text);
        policy_shutdown(host->policy, EXIT_SUCCESS, text.text);
    }
    return 0;
}

/* A fault's signal stays fatal, and so does SIGABRT, with which a watchdog ends a stuck loop. */
static sigset_t signals_to_watch(void) {
    static const int named[] = {SIGCHLD, SIGCONT, SIGHUP, SIGINT,  SIGTERM,   SIGQUIT,  SIGALRM,
                                SIGIO,   SIGPROF, SIGPWR, SIGXCPU, SIGSTKFLT, SIGVTALRM};
    sigset_t set;

    sigemptyset(&set);
    for (size_t i = 0; i < ARRAY_SIZE(named); i++)
        sigaddset(&set, named[i]);
    for (int number = SIGRTMIN; number <= SIGRTMAX; number++)
        sigaddset(&set, number);
    return set;
}

static int watch_signals(Host *host) {
    static const int ignored[] = {SIGPIPE, SIGUSR1, SIGUSR2, SIGXFSZ};
    sigset_t watched = signals_to_watch();

    sigprocmask(SIG_SETMASK, &watched, NULL);
    for (size_t i = 0; i < ARRAY_SIZE(ignored); i++)
        (void)signal(ignored[i], SIG_IGN);

    for (int number = 1; number < NSIG; number++) {
        /* An inherited SIG_IGN for SIGCHLD would have the kernel reap children unseen. */
        if (sigismember(&watched, number) <= 0 || signal(number, SIG_DFL) == SIG_ERR)
            continue;
        int r = sd_event_add_signal(host->event, NULL, number, on_signal, host);
        if (r < 0)
            return r;
    }
    return 0;
}

static int prepare_process(Host *host, Error *error) {
    int r = sd_event_new(&host->event);
    if (r >= 0)
        r = watch_signals(host);
    if (r >= 0)
        r = watch_time(host->event, USEC_INFINITY, on_policy_deadline, host, &host->policy_timer);
    if (r >= 0)
        r = journal_open(&host->journal, host->event, host->options->log_allowance);
    if (r < 0)
        return error_errno(error, r, "cannot set up the event loop");
    host->systemd.event = host->event;
    return process_table_open(&host->processes, host->event, error);
}

static int take_over_runtime_dir(Host *host, Error *error) {
    int r = runtime_dir_open(&host->runtime, host->options->runtime_dir, error);
    if (r >= 0)
        predecessor_replace(&host->processes, host->runtime.lock_fd, host->runtime.lock_path);
    return r;
}

static char *choose_state_directory(const Host *host, const Config *config) {
    const char *chosen = text_or(host->options->state_dir, config->supervisor.state_dir);
    const char *from_systemd = getenv("STATE_DIRECTORY");
    bool is_of_system = text_equal(host->options->runtime_dir, SYSTEM_RUNTIME_DIR);

    if (chosen)
        return strdup(chosen);
    if (!text_is_empty(from_systemd))
        return strndup(from_systemd, strcspn(from_systemd, ":"));
    return state_dir_for(is_of_system ? SYSTEM_RUNTIME_DIR : host->runtime.path);
}

static int create_policy(Host *host, Config *config, Error *error) {
    AUTO_DONE(properties_done) Properties persistent = {0};
    auto_free char *directory = choose_state_directory(host, config);
    RescueState rescue;

    if (!directory)
        return error_oom(error);
    int r = saver_open(&host->saver, directory, config, &rescue, &persistent, error);
    if (r >= 0)
        r = crash_store_open(&host->crashes, directory, error);
    if (r < 0)
        return r;
    host->started_at = host->now = usec_now();
    r = policy_new(config, host->now, rescue, &persistent, &host->policy);
    if (r < 0)
        return error_errno(error, r, "cannot set up the policy");
    if (host->options->stand_in)
        policy_pretend_programs(host->policy);
    host->saver.policy = host->policy;
    return 0;
}

static Site site_of(Host *host, const HostObserver *observer) {
    return (Site){
        .event = host->event,
        .policy = host->policy,
        .processes = &host->processes,
        .jobs = &host->jobs,
        .journal = &host->journal,
        .systemd = &host->systemd,
        .faults = &host->faults,
        .kills = &host->kills,
        .cgroups = &host->cgroups,
        .runtime = &host->runtime,
        .stand_in = host->options->stand_in,
        .emulate = host->options->emulate,
        .changed = observer->unit_changed,
        .userdata = observer->userdata,
        .reporter = &report_apps_and_workers,
        .reporter_data = host,
    };
}

static int open_watchdog_device(Host *host, const SupervisorConfig *config, Error *error) {
    if (!config->watchdog_device || host->options->record_reboots)
        return 0;
    int r = watchdog_device_open(&host->watchdog_device, host->event, config->watchdog_device,
                                 config->watchdog_device_timeout);
    return r < 0 ? error_oom(error) : 0;
}

int host_new(const HostOptions *options, Config *config, Host **ret, Error *error) {
    AUTO(host_free) Host *host = malloc(sizeof(*host));
    if (!host)
        return error_oom(error);
    *host = (Host){
        .options = options,
        .startup_digest = config->digests.startup,
        .exit_status = -1,
        .exit_deadline = USEC_INFINITY,
        .run_command = options->stand_in ? command_only_record : command_start,
        .jobs = {&host->processes, &host->journal},
        .saver = {&host->jobs, .settled = reboot_if_due, .userdata = host},
        .crashes = {&host->jobs, reboot_if_due, host},
        .runtime.lock_fd = -1,
        .cgroups = CGROUPS_CLOSED,
        .journal = JOURNAL_CLOSED,
        .upward = UPWARD_CLOSED,
        .watchdog_device = WATCHDOG_DEVICE_NONE,
    };
    const char *cgroup =
        text_or(options->cgroup, options->stand_in ? NULL : config->supervisor.cgroup);

    int r = prepare_process(host, error);
    if (r >= 0)
        r = take_over_runtime_dir(host, error);
    if (r >= 0)
        r = cgroups_open(&host->cgroups, cgroup, error);
    if (r >= 0)
        r = create_policy(host, config, error);
    if (r >= 0)
        r = upward_open(&host->upward, host->event, error);
    if (r >= 0)
        r = open_watchdog_device(host, &config->supervisor, error);
    if (r < 0)
        return r;

    STRV_FOREACH(warning, config->warnings)
        log_warning("%s", warning);
    host_follow_config(host);
    *ret = TAKE(host);
    return 0;
}

void host_free(Host *host) {
    host->site.reporter = NULL;
    faults_close(&host->faults);
    families_kill_all(&host->processes);
    jobs_done(&host->jobs);
    if (host->policy)
        VECTOR_FOREACH(Service, service, policy_services(host->policy))
            if (service_userdata(service))
                unit_free(service_userdata(service));
    policy_free(host->policy);
    kill_feed_close(&host->kills);
    systemd_done(&host->systemd);
    cgroups_close(&host->cgroups);
    runtime_dir_close(&host->runtime);
    saver_done(&host->saver);
    crash_store_done(&host->crashes);
    free(host->shutdown_reason);
    history_done(&host->history);
    watchdog_device_close(&host->watchdog_device);
    upward_close(&host->upward);
    reboot_done(&host->reboot);
    journal_close(&host->journal);
    watch_end(&host->policy_timer);
    process_table_close(&host->processes);
    sd_event_unref(host->event);
    free(host);
}

/* sd_event_run(), with the policy's clock set between the wait and the handler. */
static int handle_one_event(Host *host, usec_t timeout) {
    int r = sd_event_prepare(host->event);
    if (r == 0)
        r = sd_event_wait(host->event, timeout);
    if (r <= 0)
        return r;
    take_time(host);
    return sd_event_dispatch(host->event);
}

static bool is_writing(const Host *host) {
    return host->saver.writing || crash_store_is_busy(&host->crashes);
}

static bool may_exit(const Host *host) {
    return host->exit_status >= 0 && (host->now >= host->exit_deadline ||
                                      (!is_writing(host) && !systemd_holds_exit(&host->systemd)));
}

int host_run(Host *host, const HostObserver *observer) {
    host->observer = observer;
    host->site = site_of(host, observer);
    faults_open(&host->faults, &host->site);
    take_time(host);

    for (host_settle(host); !may_exit(host); host_settle(host)) {
        int r = handle_one_event(host, USEC_INFINITY);
        for (usec_t until = host->now + BATCH_TIME; r > 0 && host->now < until;)
            r = handle_one_event(host, 0);
        if (r < 0) {
            log_error("the event loop has failed: %s", strerror(-r));
            return EXIT_FAILURE;
        }
    }
    if (is_writing(host))
        log_warning("exiting while %s is still being written; the newest changes may be lost",
                    host->saver.directory);
    return host->exit_status;
}

Policy *host_policy(const Host *host) {
    return host->policy;
}

sd_event *host_event(const Host *host) {
    return host->event;
}

const char *host_runtime_dir(const Host *host) {
    return host->runtime.path;
}

const History *host_history(const Host *host) {
    return &host->history;
}

const CrashStore *host_crashes(const Host *host) {
    return &host->crashes;
}

const char *host_boot_status(const Host *host) {
    return watchdog_device_boot_status(&host->watchdog_device);
}

uint64_t host_last_line(const Host *host) {
    return host->journal.last_line;
}

App *host_find_app(Host *host, pid_t pid) {
    return app_of(tracked_find(&host->processes, pid));
}

const char *host_containment(const Host *host) {
    return host->cgroups.root_fd >= 0 ? "cgroup" : "process-group";
}

const char *host_status_text(const Host *host) {
    return host->upward.status;
}

uint64_t host_dropped_lines(const Host *host) {
    return host->journal.n_withheld + host->journal.n_dropped;
}

int host_save_result(const Host *host, Error *error) {
    return saver_result(&host->saver, error);
}

int host_troubles(const Host *host, char ***ret) {
    StrvBuilder troubles = {0};

    if (host->reboot.is_refused)
        strv_add(&troubles, host->reboot.refusal.text);
    if (host->watchdog_device.is_unfed)
        strv_add(&troubles, host->watchdog_device.trouble.text);
    return strv_finish(&troubles, ret);
}
