#include "supervisor/host/process/trace.h"

#include <time.h>

#include "common/abi.h"
#include "common/control/trace.h"
#include "common/fs.h"
#include "common/paths.h"
#include "common/text.h"
#include "supervisor/host/base/watch.h"
#include "supervisor/host/process/oom-watch.h"

/* A tracer never sleeps for long. One that has not run for this time is stuck, and is given up. */
#define IDLE_TIME_MAX (100 * USEC_PER_MSEC)

typedef struct Tracer {
    Process subject;
    usec_t patience;
    bool has_crashed;
    bool is_running;
    int report_fd;     /* a pipe that holds all of the report, so it is read only at the end */
    int connection_fd; /* so that the process outlasts a failing tracer until the cause is known */
    struct timespec cpu_time;
    char *failure;
} Tracer;

struct Trace {
    Jobs *jobs;
    usec_t patience;
    usec_t deadline;
    TraceReady *ready;
    void *userdata;
    sd_event_source *timer;
    Tracer tracers[TRACE_PROCESSES_MAX];
    size_t n_tracers;
};

static int execute_for_abi(const Abi *abi, const Tracer *tracer, Error *error) {
    auto_free char *path = install_path(abi->libdir, TRACE_PROGRAM);
    auto_free char *pid = text_format("%d", tracer->subject.pid);
    auto_free char *patience = text_format("%ju", (uintmax_t)tracer->patience);

    if (!path || !pid || !patience)
        return error_oom(error);
    execve(path, (char *[]){path, tracer->has_crashed ? "crash" : "hang", pid, patience, NULL},
           (char *[]){NULL});
    return error_errno(error, errno, "cannot execute %s", path);
}

/* The tracer of another ABI gets less, but is better than none. */
static int execute(void *userdata, const void *argument, Error *error) {
    const Tracer *tracer = argument;
    const Abi *abi;
    char program[32];

    snprintf(program, sizeof(program), "/proc/%d/exe", tracer->subject.pid);
    if (abi_of_file(program, &abi) >= 0 && abi != abi_own())
        (void)execute_for_abi(abi, tracer, NULL);
    return execute_for_abi(abi_own(), tracer, error);
}

bool trace_is_running(const Trace *trace) {
    for (size_t i = 0; i < trace->n_tracers; i++)
        if (trace->tracers[i].is_running)
            return true;
    return false;
}

static void on_tracer_done(void *userdata, uint64_t id, const char *failure) {
    Trace *trace = userdata;

    trace->tracers[id].is_running = false;
    close_fd(&trace->tracers[id].connection_fd);
    (void)text_replace(&trace->tracers[id].failure, failure);
    if (!trace_is_running(trace))
        trace_postpone(trace, 0);
}

static void give_up(Trace *trace, size_t id, const char *reason) {
    job_cancel(trace->jobs, trace, id);
    on_tracer_done(trace, id, reason);
}

/* Waiting for a processor or for the disk is not being idle. */
static bool has_lain_idle(Tracer *tracer, pid_t pid) {
    struct timespec before = tracer->cpu_time;
    char stat[PROC_STAT_SIZE];
    clockid_t clock;

    const char *state = proc_read(pid, "stat", stat, sizeof(stat)) > 0 ? strrchr(stat, ')') : NULL;
    if (!state || clock_getcpuclockid(pid, &clock) != 0 ||
        clock_gettime(clock, &tracer->cpu_time) < 0)
        return false;
    return strchr("STt", state[2]) && before.tv_sec == tracer->cpu_time.tv_sec &&
           before.tv_nsec == tracer->cpu_time.tv_nsec;
}

static int on_timer(sd_event_source *source, usec_t time, void *userdata) {
    Trace *trace = userdata;
    Error late;

    error_format(&late, 0, "it was not done within %s", usec_format(trace->patience).text);
    for (size_t i = 0; i < trace->n_tracers; i++) {
        Tracer *tracer = &trace->tracers[i];
        if (tracer->is_running && usec_now() >= trace->deadline)
            give_up(trace, i, late.text);
        /* Nobody could reap it before the tracer has gone, and a restart may be waiting. */
        else if (tracer->is_running && process_is_doomed(&tracer->subject))
            give_up(trace, i, "the process was killed meanwhile");
        else if (tracer->is_running && has_lain_idle(tracer, job_pid(trace->jobs, trace, i)))
            give_up(trace, i, "it got stuck");
    }
    if (trace_is_running(trace))
        trace_postpone(trace, MIN(IDLE_TIME_MAX, usec_until(trace->deadline)));
    else
        trace->ready(trace->userdata);
    return 0;
}

void trace_postpone(Trace *trace, usec_t delay) {
    (void)watch_move(trace->timer, usec_now() + delay);
}

Trace *trace_new(Jobs *jobs, usec_t patience, TraceReady *ready, void *userdata) {
    auto_free Trace *trace = malloc(sizeof(*trace));
    if (!trace)
        return NULL;
    *trace = (Trace){jobs, patience, usec_now() + patience, ready, userdata};
    if (watch_time(jobs->table->event, usec_now(), on_timer, trace, &trace->timer) < 0)
        return NULL;
    return TAKE(trace);
}

void trace_add(Trace *trace, const Process *process, int connection_fd) {
    size_t id = trace->n_tracers++;
    Tracer *tracer = &trace->tracers[id];
    int ends[2];

    *tracer = (Tracer){*process, trace->patience, connection_fd >= 0, .is_running = true,
                       .report_fd = -1};
    tracer->subject.fd = fcntl(process->fd, F_DUPFD_CLOEXEC, 3);
    tracer->connection_fd = fcntl(connection_fd, F_DUPFD_CLOEXEC, 3);
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) < 0) {
        on_tracer_done(trace, id, strerror(errno));
        return;
    }
    auto_close int tracers_end = ends[1];
    tracer->report_fd = ends[0];
    (void)fcntl(tracers_end, F_SETPIPE_SZ, TRACE_REPORT_MAX);

    JobRequest request = {
        .name = TRACE_PROGRAM,
        .work = execute,
        .argument = tracer,
        .timeout = USEC_INFINITY,
        .done = on_tracer_done,
        .userdata = trace,
        .id = id,
        .is_quiet = true,
        .fds = (int[]){tracers_end, process->fd, connection_fd},
        .n_fds = 3,
    };
    job_start(trace->jobs, &request);
}

static void read_report(const Tracer *tracer, StrvBuilder *lines) {
    auto_free char *text = calloc(TRACE_REPORT_MAX + 1, 1);
    bool has_text = text && read(tracer->report_fd, text, TRACE_REPORT_MAX) > 0;
    char *rest = text;

    for (const char *line; (line = strsep(&rest, "\n")) && rest;) {
        if (text_equal(line, TRACE_END))
            return;
        strv_add(lines, line);
    }
    strv_addf(lines, TRACE_NOTE "%s backtrace of process %d: " TRACE_PROGRAM " failed: %s.",
              has_text ? "Only part of a" : "No", tracer->subject.pid,
              text_or(tracer->failure, "it was cut short"));
}

void trace_end(Trace *trace, StrvBuilder *lines) {
    if (!trace)
        return;
    for (size_t i = 0; i < trace->n_tracers; i++) {
        Tracer *tracer = &trace->tracers[i];
        job_cancel(trace->jobs, trace, i);
        if (lines && trace->n_tracers > 1)
            strv_addf(lines, TRACE_LINE "process %d:", tracer->subject.pid);
        if (lines)
            read_report(tracer, lines);
        process_done(&tracer->subject);
        close_fd(&tracer->report_fd);
        close_fd(&tracer->connection_fd);
        free(tracer->failure);
    }
    watch_end(&trace->timer);
    free(trace);
}
