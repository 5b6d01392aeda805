#include "supervisor/host/unit/faults.h"

#include "common/control/trace.h"
#include "common/launch/label.h"
#include "common/unix-socket.h"
#include "supervisor/host/base/watch.h"
#include "supervisor/host/process/lineage.h"
#include "supervisor/host/process/tree.h"

/* Apps may not connect to a socket with the supervisor's own label. */
#define SOCKET_SELINUX_TYPE "zygote_trace_t"
#define RETRY_DELAY (100 * USEC_PER_MSEC)
#define TRACERS_MAX 16
/* An app can crash before its zygote has reported it. */
#define REPORT_PATIENCE (2 * USEC_PER_SEC)
/* However short a service's stop-timeout. */
#define PATIENCE_MIN USEC_PER_SEC
#define LOGGED_PER_MINUTE 10
#define LOGGED_LINES_MAX 48

typedef struct Fault {
    Faults *faults;
    pid_t pid;
    Mark family;
    bool may_be_reported;
    Trace *trace;
} Fault;

static Fault *find_fault(const Faults *faults, pid_t pid) {
    VECTOR_FOREACH(Fault, fault, &faults->pending)
        if (fault->pid == pid)
            return fault;
    return NULL;
}

bool faults_is_holding(const Faults *faults, pid_t pid) {
    return find_fault(faults, pid) != NULL;
}

static void fault_free(Fault *fault) {
    trace_end(fault->trace, NULL);
    vector_remove(&fault->faults->pending, fault);
    free(fault);
}

static bool is_tracked(const Faults *faults, pid_t pid) {
    return tracked_find(faults->site->processes, pid) != NULL;
}

static void log_line(Unit *unit, pid_t pid, const char *text) {
    JournalEntry entry = entry_about(unit, LOG_ERR, NULL, NULL);

    entry.pid = pid;
    output_add_note(&unit->output, text);
    journal_print(unit->site->journal, entry, "%s", text);
}

static void log_lines(Unit *unit, pid_t pid, const StrvBuilder *lines) {
    Error rest;

    for (size_t i = 0; i < MIN(lines->count, LOGGED_LINES_MAX); i++)
        log_line(unit, pid, lines->items[i]);
    if (lines->count <= LOGGED_LINES_MAX)
        return;
    error_format(&rest, 0, "%zu more lines are left out", lines->count - LOGGED_LINES_MAX);
    log_line(unit, pid, rest.text);
}

static void log_fault(Fault *fault) {
    Unit *unit = unit_by_mark(fault->faults->site, fault->family);
    AUTO_DONE(clues_done) Clues clues = {0};

    if (!unit)
        return;
    strv_addf(&clues.backtrace, "process %d, which descends from %s, has crashed:", fault->pid,
              unit_name(unit));
    clues_take_trace(&clues, TAKE(fault->trace));
    log_lines(unit, fault->pid, &clues.backtrace);
    log_lines(unit, fault->pid, &clues.notes);
}

static bool is_child_of_zygote(const Unit *unit, pid_t pid) {
    TreeNode node;
    return unit->zygote && tree_read_node(pid, &node) >= 0 && node.parent == unit->main.process.pid;
}

/*
 * The trace of a service or an app waits here for faults_account_for(), and any other goes to the
 * log. A zygote's child may still be reported as an app until a moment after it has been reaped.
 */
static void on_traced(void *userdata) {
    Fault *fault = userdata;
    const Unit *unit = unit_by_mark(fault->faults->site, fault->family);

    if (fault->may_be_reported || is_tracked(fault->faults, fault->pid)) {
        fault->may_be_reported = unit && is_child_of_zygote(unit, fault->pid);
        trace_postpone(fault->trace, REPORT_PATIENCE);
        return;
    }
    log_fault(fault);
    fault_free(fault);
}

static bool may_log_another(Faults *faults) {
    if (usec_since(usec_now(), faults->logging_since) > USEC_PER_MINUTE) {
        faults->logging_since = usec_now();
        faults->n_logged = 0;
    }
    if (faults->n_logged == LOGGED_PER_MINUTE)
        log_warning("children of services and apps keep crashing; no more are traced this minute");
    return faults->n_logged++ < LOGGED_PER_MINUTE;
}

static size_t count_tracers(const Faults *faults) {
    size_t count = 0;

    VECTOR_FOREACH(Fault, fault, &faults->pending)
        count += trace_is_running(fault->trace);
    return count;
}

usec_t faults_patience_with(const Unit *unit) {
    return MIN(TRACE_DEADLINE, unit_config(unit)->stop_timeout / 2);
}

static usec_t patience_with_crash(const Unit *unit, pid_t pid) {
    const Unit *marked = unit_by_mark(unit->site, mark_of(pid));

    /* A forked service, too, can crash before its zygote has reported it. */
    if (marked && marked->forked_by == unit)
        unit = marked;
    /* No restart waits for an app. */
    bool is_app = unit->zygote && unit->main.process.pid != pid;
    return is_app ? TRACE_DEADLINE : MAX(faults_patience_with(unit), PATIENCE_MIN);
}

static void begin(Faults *faults, const Process *process, int connection_fd) {
    Family *family = lineage_of(faults->site->processes, process->pid);
    Unit *unit = family ? family->owner : NULL;
    if (!unit || find_fault(faults, process->pid))
        return;

    bool is_main = unit->main.process.pid == process->pid;
    bool gets_record = is_tracked(faults, process->pid) || is_child_of_zygote(unit, process->pid);
    /* Then this is the SIGABRT that ends a hang. */
    if (is_main && unit->clues.was_traced)
        return;
    if (!is_main && count_tracers(faults) >= TRACERS_MAX) {
        log_warning("process %d of %s is not traced: too many are crashing at once", process->pid,
                    unit_name(unit));
        return;
    }
    if (!gets_record && !may_log_another(faults))
        return;

    usec_t patience = patience_with_crash(unit, process->pid);
    Fault *fault = malloc(sizeof(*fault));
    if (!fault)
        return;
    *fault = (Fault){faults, process->pid, family->mark, gets_record,
                     trace_new(faults->site->jobs, patience, on_traced, fault)};
    if (fault->trace && vector_append(&faults->pending, fault) >= 0)
        trace_add(fault->trace, process, connection_fd);
    else
        fault_free(fault);
}

static int on_retry(sd_event_source *source, usec_t time, void *userdata) {
    const Faults *faults = userdata;

    (void)sd_event_source_set_enabled(faults->listener, SD_EVENT_ON);
    return 0;
}

/* Nothing is read here. Closing the connection lets the process die. */
static int on_connection(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    AUTO_DONE(process_done) Process process = PROCESS_NONE;
    Faults *faults = userdata;
    struct ucred peer;

    auto_close int connection = accept4(fd, NULL, NULL, SOCK_CLOEXEC);
    /* Without a descriptor to take it with, the connection would keep the loop spinning. */
    if (connection < 0 && errno != EAGAIN &&
        watch_time(faults->site->event, usec_now() + RETRY_DELAY, on_retry, faults,
                   &faults->retry) >= 0)
        (void)sd_event_source_set_enabled(source, SD_EVENT_OFF);
    if (connection >= 0 &&
        getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof(peer)}) == 0 &&
        process_open(peer.pid, &process) >= 0)
        begin(faults, &process, connection);
    return 0;
}

/* The kernel picks an abstract name, which any user reaches from any mount namespace. */
static int listen_for_faults(Faults *faults) {
    struct sockaddr_un name = {AF_UNIX};

    auto_close int fd = label_make_socket(SOCKET_SELINUX_TYPE, AF_UNIX,
                                          SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (fd < 0)
        return fd;
    if (bind(fd, (struct sockaddr *)&name, sizeof(name.sun_family)) < 0 ||
        listen(fd, SOMAXCONN) < 0 ||
        getsockname(fd, (struct sockaddr *)&name, &(socklen_t){sizeof(name)}) < 0)
        return -errno;
    snprintf(faults->address, sizeof(faults->address), "@%.16s", name.sun_path + 1);
    return watch_input(faults->site->event, take_fd(&fd), on_connection, faults, &faults->listener);
}

void faults_open(Faults *faults, const Site *site) {
    faults->site = site;
    int r = listen_for_faults(faults);
    if (r < 0)
        log_warning("crashes will have no backtraces: cannot listen for them: %s", strerror(-r));
}

void faults_close(Faults *faults) {
    while (faults->pending.count > 0)
        fault_free(faults->pending.items[0]);
    vector_done(&faults->pending);
    watch_end(&faults->listener);
    watch_end(&faults->retry);
}

bool faults_explain_emulation(const Unit *unit, Clues *clues) {
    if (!unit->emulated && !(unit->forked_by && unit->forked_by->emulated))
        return false;
    strv_add(&clues->notes, "No backtrace, Python frames or fault address: it ran under --emulate, "
                            "where ptrace would see only the emulator.");
    clues->was_traced = true;
    return true;
}

void faults_account_for(const Unit *unit, pid_t pid, ExitStatus status, Clues *clues) {
    Fault *fault = find_fault(unit->site->faults, pid);

    clues_note_operator(clues);
    if (fault) {
        clues_take_trace(clues, TAKE(fault->trace));
        fault_free(fault);
    }
    if (clues->was_traced || !trace_signal_is_fault(status.signal) ||
        faults_explain_emulation(unit, clues))
        return;
    if (unit_abi_bits(unit) != 0)
        strv_add(&clues->notes,
                 "No backtrace: the zygote's crash handler did not report. It is "
                 "lost at exec, under a strict seccomp filter, in a thread that blocks the "
                 "signal, and to a handler of the program's own.");
    strv_addf(&clues->notes,
              "The stack of %s is left to the system: where systemd-coredump is installed, "
              "'coredumpctl info %d' shows it.",
              unit_abi_bits(unit) != 0 ? "such a process" : "an executed program", pid);
}
