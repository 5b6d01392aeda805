#include "common/fs.h"
#include "common/text.h"
#include "supervisor/host/internal.h"

typedef struct Job {
    Tracked tracked;
    Host *host;
    JobRequest request; /* its argument is gone */
    Mark mark;
    int report_fd;
    Output output;
    sd_event_source *timer;
    bool timed_out;
} Job;

static void job_free(Job *job) {
    vector_remove(&job->host->jobs, job);
    untrack(job->host, &job->tracked);
    watch_end(&job->timer);
    output_close(&job->output);
    close_fd(&job->report_fd);
    free(job);
}

DEFINE_AUTO(Job *, job_free)

static void job_ended(Tracked *tracked, ExitStatus status) {
    Job *job = (Job *)tracked;
    Host *host = job->host;
    JobRequest request = job->request;
    AUTO_DONE(message_done) Message report = {0};
    Error failure;

    if (job->timed_out)
        error_format(&failure, 0, "gave up after %s", usec_format(request.timeout).text);
    else if (message_receive(job->report_fd, &report) > 0)
        error_format(&failure, 0, "%s", text_or(message_get(&report, "error"), "unknown"));
    else
        error_format(&failure, 0, "%s", exit_status_format(status).text);

    child_kill_group(job->output.pid);
    job_free(job);
    leftovers_sweep_soon(host);
    request.done(host, request.id, exit_status_is_success(status) ? NULL : failure.text);
}

static int on_timeout(sd_event_source *source, usec_t time, void *userdata) {
    Job *job = userdata;

    job->timed_out = true;
    (void)process_signal(&job->tracked.process, SIGKILL);
    return 0;
}

static _Noreturn void work(Job *job, int output_fd, int report_fd) {
    Launch launch = {
        .environment = environ,
        .mark = job->mark,
        .cgroup_fd = -1,
        .fds = {-1, output_fd, output_fd},
        .n_fds = 3,
        .profile = PROFILE_UNCHANGED,
    };
    Error error;

    launch.profile.attributes.limits[RLIMIT_NOFILE] = job->host->inherited_nofile;
    if (launch_enter(&launch, PROFILE_IN_PLACE, &report_fd, &error) < 0 ||
        job->request.work(job->host, job->request.argument, &error) < 0)
        child_fail(report_fd, "failed", &error);
    _exit(EXIT_SUCCESS);
}

static int start(Host *host, const JobRequest *request, Error *error) {
    AUTO(job_free) Job *job = malloc(sizeof(*job));
    if (!job)
        return error_oom(error);
    *job =
        (Job){TRACKED_NONE, host, *request, host_new_mark(host), -1, {host, NULL, request->name}};

    if (vector_append(&host->jobs, job) < 0 ||
        watch_time(host->event, usec_add(host->now, request->timeout), on_timeout, job,
                   &job->timer) < 0)
        return error_oom(error);
    auto_close int output_fd = output_open(&job->output, error);
    if (output_fd < 0)
        return output_fd;

    Child child;
    int r = child_fork(-1, &child, error);
    if (r < 0)
        return r;
    if (child.process.pid == 0)
        work(job, output_fd, child.report_fd);
    job->report_fd = child.report_fd;
    job->output.pid = child.process.pid;
    track(host, &TAKE(job)->tracked, child.process, job_ended);
    return 0;
}

void job_start(Host *host, const JobRequest *request) {
    Error error;

    if (start(host, request, &error) < 0)
        request->done(host, request->id, error.text);
}

bool job_has_mark(const Host *host, Mark mark) {
    VECTOR_FOREACH(Job, job, &host->jobs)
        if (job->mark == mark)
            return true;
    return false;
}

void jobs_done(Host *host) {
    while (host->jobs.count > 0)
        job_free(host->jobs.items[0]);
    vector_done(&host->jobs);
}
