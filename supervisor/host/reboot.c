/*
 * Asks for a reboot, once its count has been saved. It never calls reboot(2), because the system
 * must shut down first. One that is refused is asked for again, for as long as it takes.
 */
#include <systemd/sd-daemon.h>

#include "common/fs.h"
#include "common/launch/label.h"
#include "common/launch/program.h"
#include "common/text.h"
#include "supervisor/host/base/environment.h"
#include "supervisor/host/internal.h"
#include "supervisor/host/state/in-ram.h"

#define RETRY_MIN USEC_PER_SEC
#define RETRY_DOUBLINGS_MAX 6U
#define REBOOT_PARAMETER "/run/systemd/reboot-param"

/*
 * As systemd's own emergency reboot, which no inhibitor can block: those are logind's. Like that,
 * without a target it keeps one that somebody else has set for the next reboot.
 */
static int go_past_logind(const char *target, StrvBuilder *argv, Error *error) {
    int r = target[0] != '\0' ? file_replace(REBOOT_PARAMETER, target, strlen(target), 0644) : 0;
    if (r < 0)
        return error_errno(error, r, "cannot write " REBOOT_PARAMETER);
    strv_add_all(argv,
                 (char *[]){"start", "reboot.target", "--job-mode=replace-irreversibly", NULL});
    return 0;
}

static int choose_command(char **configured, const char *target, StrvBuilder *argv, Error *error) {
    if (configured) {
        strv_add_all(argv, configured);
        if (target[0] != '\0')
            strv_add(argv, target);
        return 0;
    }
    if (sd_booted() <= 0)
        return error_set(error, ENOTSUP, "systemd is not running; set supervisor.reboot-command");

    strv_add_all(argv, (char *[]){"systemctl", "--no-block", "--no-ask-password", NULL});
    if (geteuid() == 0)
        return go_past_logind(target, argv, error);
    strv_add(argv, "reboot");
    if (target[0] != '\0')
        strv_addf(argv, "--reboot-argument=%s", target);
    return 0;
}

static int ask(void *userdata, const void *target, Error *error) {
    const Host *host = userdata;
    AUTO_DONE(strv_builder_done) StrvBuilder argv = {0};
    StrvBuilder environment = {0};

    int r = choose_command(policy_config(host->policy)->supervisor.reboot_command, target, &argv,
                           error);
    if (r < 0)
        return r;
    environment_inherit(&environment, host->runtime.path);
    if (argv.failed || strv_finish(&environment, &environ) < 0)
        return error_oom(error);
    /* It would otherwise get the domain of plain services, which must not be able to reboot. */
    r = label_keep_on_exec(error);
    return r < 0 ? r : program_execute(argv.items, error);
}

static PRINTF(2, 3) void refuse(Host *host, const char *format, ...) {
    auto_free char *why = text_format_rest(format);
    Reboot *reboot = &host->reboot;

    if (!reboot->is_refused || !text_equal(why, reboot->refusal.text))
        log_error("%s", text_or(why, format));
    reboot->is_refused = true;
    error_format(&reboot->refusal, 0, "%s", text_or(why, format));
}

static int on_retry(sd_event_source *source, usec_t time, void *userdata) {
    reboot_if_due(userdata);
    return 0;
}

static void on_asked(void *userdata, uint64_t id, const char *failure) {
    Host *host = userdata;
    Reboot *reboot = &host->reboot;

    reboot->is_asking = false;
    /* The shutdown that it has set off may have ended the command. */
    if (!failure || policy_is_shutting_down(host->policy)) {
        free(TAKE(reboot->target));
        reboot->is_refused = false;
        reboot->n_tries = 0;
        return;
    }
    refuse(host, "cannot reboot: %s; trying again", failure);
    usec_t delay = RETRY_MIN << MIN(reboot->n_tries - 1, RETRY_DOUBLINGS_MAX);
    (void)watch_time(host->event, usec_now() + delay, on_retry, host, &reboot->retry);
}

static void request(Host *host) {
    Reboot *reboot = &host->reboot;
    const char *target = reboot->target;

    if (reboot->n_tries++ == 0) {
        log_warning("asking for a reboot%s%s", target[0] != '\0' ? " to " : "", target);
        report_record(host, "reboot", NULL, target);
    }
    reboot->is_asking = true;
    job_start(&host->jobs, &(JobRequest){"reboot", ask, target,
                                         policy_config(host->policy)->supervisor.command_timeout,
                                         on_asked, host});
}

/* A reboot that is not counted could be repeated for ever. */
void reboot_if_due(void *userdata) {
    Host *host = userdata;
    Reboot *reboot = &host->reboot;
    const Saver *saver = &host->saver;

    if (!reboot->target || reboot->is_asking || saver->writing ||
        crash_store_is_busy(&host->crashes))
        return;
    if (host->options->record_reboots) {
        auto_free char *target = TAKE(reboot->target);
        log_info("a reboot is due, and is only recorded");
        report_record(host, "reboot", NULL, target);
    } else if (saver->result < 0) /* the saver tries again */
        refuse(host, "not rebooting, because the count of reboots could not be saved");
    else if (file_is_in_ram(saver->path))
        refuse(host,
               "not rebooting, because the count of reboots would be lost: the state directory %s "
               "is in RAM",
               saver->directory);
    else
        request(host);
}

void reboot_once_saved(Host *host, const char *target) {
    if (text_replace(&host->reboot.target, target) < 0)
        log_error("not rebooting: out of memory");
    saver_save(&host->saver);
}

void reboot_done(Reboot *reboot) {
    watch_end(&reboot->retry);
    free(reboot->target);
}
