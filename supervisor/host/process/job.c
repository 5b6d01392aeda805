#include "supervisor/host/process/job.h"

#include <stddef.h>

#include "common/fs.h"
#include "common/launch/launch.h"
#include "common/text.h"
#include "supervisor/host/base/watch.h"
#include "supervisor/host/log/output.h"
#include "supervisor/host/process/child.h"
#include "supervisor/host/process/family.h"

#define LEFTOVER_GRACE (5 * USEC_PER_SEC)

typedef struct Job {
    Tracked tracked;
    Jobs *jobs;
    JobRequest request; /* its argument is gone */
    Family family;
    int report_fd;
    Output output;
    ServiceLog own_log; /* if it is quiet */
    sd_event_source *timer;
    bool timed_out;
} Job;

static void job_free(Job *job) {
    vector_remove(&job->jobs->running, job);
    family_end(&job->family);
    untrack(job->jobs->table, &job->tracked);
    watch_end(&job->timer);
    output_close(&job->output);
    tail_done(&job->own_log.tail);
    close_fd(&job->report_fd);
    free(job);
}

DEFINE_AUTO(Job *, job_free)

static void add_last_line(Job *job, Error *failure) {
    const ServiceLog *log = job->output.log;
    TailLine line = {0};

    output_drain(&job->output);
    if (!log)
        return;
    size_t cursor = tail_seek(&log->tail, 1);
    if (tail_next(&log->tail, &cursor, &line) && line.pid == job->output.pid)
        error_format(failure, 0, "%s: %.300s", failure->text, line.text);
}

static Job *job_of(Family *family) {
    return (Job *)((char *)family - offsetof(Job, family));
}

static bool has_nothing_tracked(Family *family) {
    return false;
}

static void on_cleared(Family *family) {
    job_free(job_of(family));
}

static const FamilyHooks leftover_hooks = {has_nothing_tracked, on_cleared};

static int on_grace_over(sd_event_source *source, usec_t time, void *userdata) {
    Job *job = userdata;

    log_warning("killed what %s left running, which SIGTERM did not end", job->request.name);
    family_clear(&job->family, SIGKILL, &leftover_hooks);
    return 0;
}

/* Nobody waits for this. Those of a job that was itself killed go the same way. */
static void end_leftovers(Job *job) {
    bool gets_grace = job->request.done && !job->timed_out && !job->request.is_quiet;

    output_drain(&job->output);
    job->output.log = NULL;
    job->request.done = NULL;
    watch_end(&job->timer);
    if (gets_grace) {
        log_warning("%s has left a process running, which is being stopped; what is meant to stay "
                    "must be a service's 'command', or a 'unit'",
                    job->request.name);
        gets_grace = watch_time(job->jobs->table->event, usec_now() + LEFTOVER_GRACE, on_grace_over,
                                job, &job->timer) >= 0;
    }
    family_clear(&job->family, gets_grace ? SIGTERM : SIGKILL, &leftover_hooks);
}

static void job_ended(Tracked *tracked, ExitStatus status) {
    Job *job = (Job *)tracked;
    JobRequest request = job->request;
    AUTO_DONE(message_done) Message report = {0};
    Error failure;

    if (job->timed_out)
        error_format(&failure, 0, "gave up after %s", usec_format(request.timeout).text);
    else if (message_receive(job->report_fd, &report) > 0)
        error_format(&failure, 0, "%s", text_or(message_get(&report, "error"), "unknown"));
    else {
        error_format(&failure, 0, "%s", exit_status_format(status).text);
        add_last_line(job, &failure);
    }

    if (family_has_orphans(&job->family))
        end_leftovers(job);
    else
        job_free(job);
    if (request.done)
        request.done(request.userdata, request.id,
                     exit_status_is_success(status) ? NULL : failure.text);
}

static int on_timeout(sd_event_source *source, usec_t time, void *userdata) {
    Job *job = userdata;

    job->timed_out = true;
    (void)process_signal(&job->tracked.process, SIGKILL);
    return 0;
}

static Launch launch_of(const Job *job, int output_fd) {
    Launch launch = {
        .environment = environ,
        .mark = job->family.mark,
        .cgroup_fd = -1,
        .fds = {-1, output_fd, output_fd},
        .n_fds = 3,
        .profile = PROFILE_UNCHANGED,
    };

    for (size_t i = 0; i < job->request.n_fds; i++)
        launch.fds[launch.n_fds++] = job->request.fds[i];
    launch.profile.attributes.limits[RLIMIT_NOFILE] = job->jobs->table->inherited_nofile;
    return launch;
}

static _Noreturn void work(const Job *job, const Launch *launch, int report_fd) {
    Error error;

    if (launch_enter(launch, PROFILE_IN_PLACE, &report_fd, &error) < 0 ||
        job->request.work(job->request.userdata, job->request.argument, &error) < 0)
        child_fail(report_fd, "failed", &error);
    _exit(EXIT_SUCCESS);
}

static int start(Jobs *jobs, const JobRequest *request, Error *error) {
    AUTO(job_free) Job *job = malloc(sizeof(*job));
    if (!job)
        return error_oom(error);
    *job = (Job){TRACKED_NONE,
                 jobs,
                 *request,
                 .report_fd = -1,
                 {jobs->journal, request->log, request->name}};
    job->output.is_quiet = request->is_quiet;
    if (request->is_quiet)
        job->output.log = &job->own_log;
    family_begin(&job->family, jobs->table, NULL);
    job->family.is_solitary = request->is_solitary;

    if (vector_append(&jobs->running, job) < 0 ||
        watch_time(jobs->table->event, usec_add(usec_now(), request->timeout), on_timeout, job,
                   &job->timer) < 0)
        return error_oom(error);
    auto_close int output_fd = output_open(&job->output, error);
    if (output_fd < 0)
        return output_fd;

    Launch launch = launch_of(job, output_fd);
    Child child;
    int r = child_fork(jobs->table, NULL, &launch, &child, error);
    if (r < 0)
        return r;
    if (child.process.pid == 0)
        work(job, &launch, child.report_fd);
    job->report_fd = child.report_fd;
    job->output.pid = child.process.pid;
    job->family.session = child.process.pid;
    track(&job->family, &job->tracked, child.process, job_ended);
    TAKE(job);
    return 0;
}

void job_start(Jobs *jobs, const JobRequest *request) {
    Error error;

    if (start(jobs, request, &error) < 0)
        request->done(request->userdata, request->id, error.text);
}

static Job *job_find(const Jobs *jobs, const void *userdata, uint64_t id) {
    VECTOR_FOREACH(Job, job, &jobs->running)
        if (job->request.done && job->request.userdata == userdata && job->request.id == id)
            return job;
    return NULL;
}

void job_signal(Jobs *jobs, const void *userdata, uint64_t id, int number) {
    const Job *job = job_find(jobs, userdata, id);

    /* It has not been reaped, so the group is its own, if it has got as far as making one. */
    if (job && kill(-job->tracked.process.pid, number) < 0)
        (void)process_signal(&job->tracked.process, number);
}

pid_t job_pid(const Jobs *jobs, const void *userdata, uint64_t id) {
    const Job *job = job_find(jobs, userdata, id);
    return job ? job->tracked.process.pid : 0;
}

void job_cancel(Jobs *jobs, const void *userdata, uint64_t id) {
    Job *job = job_find(jobs, userdata, id);

    if (!job)
        return;
    job_signal(jobs, userdata, id, SIGKILL);
    output_close(&job->output);
    job->output.log = NULL;
    job->request.done = NULL;
}

void jobs_done(Jobs *jobs) {
    while (jobs->running.count > 0)
        job_free(jobs->running.items[0]);
    vector_done(&jobs->running);
}
