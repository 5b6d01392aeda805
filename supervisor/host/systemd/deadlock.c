#include "supervisor/host/systemd/deadlock.h"

#include <systemd/sd-login.h>

#include "common/text.h"
#include "common/vector.h"
#include "supervisor/host/base/watch.h"

/* A later transaction can put a job in between, and so close the cycle. */
#define SEARCH_INTERVAL USEC_PER_SEC
#define UNIT_NAME_SIZE 256

struct WaitingJob {
    uint32_t id;
    char unit[UNIT_NAME_SIZE];
};

static void add_job(DeadlockSearch *search, uint32_t id, const char *unit) {
    for (size_t i = 0; i < search->n_jobs; i++)
        if (search->jobs[i].id == id)
            return;
    if (array_reserve(&search->jobs, &search->capacity, search->n_jobs + 1, sizeof(WaitingJob)) < 0)
        return;
    WaitingJob *job = &search->jobs[search->n_jobs++];
    job->id = id;
    snprintf(job->unit, sizeof(job->unit), "%s", unit);
}

static void ask_about_next(DeadlockSearch *search);

static int on_again(sd_event_source *source, usec_t time, void *userdata) {
    DeadlockSearch *search = userdata;

    search->n_jobs = MIN(search->n_jobs, 1);
    search->next = 0;
    ask_about_next(search);
    return 0;
}

/* An error means that the job is over, and so holds nothing up. */
static int on_jobs_before(sd_bus_message *reply, void *userdata, sd_bus_error *unused) {
    DeadlockSearch *search = userdata;
    WaitingJob waiting = search->jobs[search->next++];
    const char *unit;
    uint32_t id;

    int r = sd_bus_message_enter_container(reply, 'a', "(usssoo)");
    while (r > 0 &&
           sd_bus_message_read(reply, "(usssoo)", &id, &unit, NULL, NULL, NULL, NULL) > 0) {
        if (text_equal(unit, search->own_unit)) {
            search->found(search->userdata, waiting.unit, unit);
            return 0;
        }
        add_job(search, id, unit);
    }
    ask_about_next(search);
    return 0;
}

static void ask_about_next(DeadlockSearch *search) {
    if (search->next < search->n_jobs)
        systemd_call(search->systemd, &search->call, on_jobs_before, search, "GetJobBefore", "u",
                     search->jobs[search->next].id);
    else
        (void)watch_time(search->systemd->event, usec_now() + SEARCH_INTERVAL, on_again, search,
                         &search->again);
}

void deadlock_search_begin(DeadlockSearch *search, uint32_t job, const char *unit) {
    deadlock_search_end(search);
    if ((systemd_is_users() ? sd_pid_get_user_unit : sd_pid_get_unit)(0, &search->own_unit) < 0)
        return;
    add_job(search, job, unit);
    ask_about_next(search);
}

void deadlock_search_end(DeadlockSearch *search) {
    slot_end(&search->call);
    watch_end(&search->again);
    free(search->own_unit);
    free(search->jobs);
    *search = (DeadlockSearch){search->systemd, search->found, search->userdata};
}
