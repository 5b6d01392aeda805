/*
 * Workers are processes, as a configuration's count of references is not made for threads. They
 * only sift: the few plans that show something new are run again here, in their order.
 */
#include "zygotectl/policy-testing/explorer/batch.h"

#include <inttypes.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "zygotectl/cli.h"

#define WORKERS_MAX 64
#define PLANS_PER_WORKER_MIN 16
#define PROGRESS_INTERVAL (200 * USEC_PER_MSEC)

typedef struct Board {
    atomic_size_t next;
    Glimpse glimpses[BATCH_MAX];
} Board;

static size_t count_workers(const Batch *batch) {
    cpu_set_t allowed;
    int n_cpus = sched_getaffinity(0, sizeof(allowed), &allowed) < 0 ? 1 : CPU_COUNT(&allowed);

    return MIN((size_t)MIN(n_cpus, WORKERS_MAX), 1 + batch->count / PLANS_PER_WORKER_MIN);
}

static void show_progress(const Batch *batch, size_t index, usec_t *due) {
    if (usec_now() < *due)
        return;
    *due = usec_now() + PROGRESS_INTERVAL;
    fprintf(stderr, "%" PRIu64 " of %" PRIu64 " %s\033[K\r",
            batch->n_before + index / batch->plans_per_item, batch->n_in_all, batch->what);
}

/* Each worker takes plans in their order, so the first to show a harm is always news to its own. */
static void sift(const Batch *batch, Board *board, Findings *findings, usec_t deadline,
                 bool shows_progress) {
    const Subject *subject = findings->subject;
    usec_t progress_due = shows_progress ? 0 : USEC_INFINITY;

    for (size_t i; usec_now() < deadline && (i = board->next++) < batch->count;) {
        show_progress(batch, i, &progress_due);
        AUTO_DONE(outcome_done) Outcome outcome = trial_run(subject, &batch->plans[i]);
        board->glimpses[i] = (Glimpse){
            .tried = true,
            .has_news = findings_cross_off(findings, &outcome),
            .incomplete = outcome.incomplete,
            .delays_boot = outcome.booted_at > usec_add(subject->calm.booted_at, USEC_PER_SEC),
            .recovery = outcome.recovery,
        };
    }
}

static int await_workers(const pid_t *workers, size_t count, Error *error) {
    int r = 0;

    for (size_t i = 0; i < count; i++) {
        int status = 0;
        if (TEMP_FAILURE_RETRY(waitpid(workers[i], &status, 0)) < 0)
            r = error_errno(error, errno, "cannot wait for a worker");
        else if (status != 0)
            r = error_set(error, ECHILD, "a worker %s",
                          exit_status_format(exit_status_from_wait(status)).text);
    }
    return r;
}

static int run_workers(const Batch *batch, Board *board, Findings *findings, usec_t deadline,
                       Error *error) {
    bool is_watched = isatty(STDERR_FILENO);
    pid_t workers[WORKERS_MAX];
    pid_t parent = getpid();
    size_t count = 0;

    /* If it were ignored, their exit statuses would be lost. */
    signal(SIGCHLD, SIG_DFL);
    fflush(NULL);
    for (size_t wanted = count_workers(batch); count < wanted; count++) {
        workers[count] = fork();
        if (workers[count] < 0 && count == 0)
            return error_errno(error, errno, "cannot start a worker");
        if (workers[count] < 0)
            break;
        if (workers[count] > 0)
            continue;
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) < 0 || getppid() != parent)
            _exit(EXIT_FAILURE);
        sift(batch, board, findings, deadline, is_watched && count == 0);
        _exit(EXIT_SUCCESS);
    }
    int r = await_workers(workers, count, error);
    if (is_watched)
        fputs("\033[K", stderr);
    return r;
}

static int take_in(Batch *batch, Findings *findings) {
    size_t slowest = 0;
    int n_tried = 0;

    for (size_t i = 0; i < batch->count; i++) {
        Glimpse *glimpse = &batch->glimpses[i];
        if (glimpse->has_news && usec_now() > findings->deadline)
            *glimpse = (Glimpse){.tried = false};
        n_tried += glimpse->tried;
        findings->n_incomplete += glimpse->incomplete;
        if (glimpse->has_news)
            findings_try(findings, &batch->plans[i]);
        if (glimpse->recovery > batch->glimpses[slowest].recovery)
            slowest = i;
    }
    findings_try_slowest(findings, &batch->plans[slowest], batch->glimpses[slowest].recovery);
    return n_tried;
}

int batch_run(Batch *batch, Findings *findings, usec_t deadline, Error *error) {
    if (batch->count == 0)
        return 0;
    Board *board =
        mmap(NULL, sizeof(Board), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (board == MAP_FAILED)
        cli_out_of_memory();

    int r = run_workers(batch, board, findings, deadline, error);
    memcpy(batch->glimpses, board->glimpses, sizeof(batch->glimpses));
    munmap(board, sizeof(Board));
    return r < 0 ? r : take_in(batch, findings);
}
