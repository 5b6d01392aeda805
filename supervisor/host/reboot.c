/*
 * Asks for a reboot, once its count has been saved. It never calls reboot(2), because the system
 * must shut down first.
 */
#include <systemd/sd-daemon.h>

#include "common/launch/label.h"
#include "common/launch/program.h"
#include "common/text.h"
#include "supervisor/host/base/environment.h"
#include "supervisor/host/internal.h"

static int ask(void *userdata, const void *argument, Error *error) {
    const Host *host = userdata;
    char **configured = policy_config(host->policy)->supervisor.reboot_command;
    const char *target = argument;
    StrvBuilder argv = {0};
    StrvBuilder environment = {0};

    if (configured) {
        strv_add_all(&argv, configured);
        if (target[0] != '\0')
            strv_add(&argv, target);
    } else if (sd_booted() > 0) {
        strv_add_all(&argv,
                     (char *[]){"systemctl", "reboot", "--no-block", "--no-ask-password", NULL});
        if (target[0] != '\0')
            strv_addf(&argv, "--reboot-argument=%s", target);
    } else
        return error_set(error, ENOTSUP, "systemd is not running; set supervisor.reboot-command");

    environment_inherit(&environment, host->runtime.path);
    if (argv.failed || strv_finish(&environment, &environ) < 0)
        return error_oom(error);
    /* It would otherwise get the domain of plain services, which must not be able to reboot. */
    int r = label_keep_on_exec(error);
    return r < 0 ? r : program_execute(argv.items, error);
}

static void on_asked(void *userdata, uint64_t id, const char *failure) {
    const Host *host = userdata;

    if (failure && !policy_is_shutting_down(host->policy))
        log_error("cannot reboot: %s", failure);
}

static void reboot_request(Host *host, const char *target) {
    log_warning("asking for a reboot%s%s", target[0] != '\0' ? " to " : "", target);
    report_record(host, "reboot", NULL, target);
    job_start(&host->jobs, &(JobRequest){"reboot", ask, target,
                                         policy_config(host->policy)->supervisor.command_timeout,
                                         on_asked, host});
}

/* A reboot that is not counted could be repeated for ever. */
static void reboot_if_counted(Host *host, const char *target) {
    const Saver *saver = &host->saver;

    if (host->options->record_reboots) {
        log_info("a reboot is due, and is only recorded");
        report_record(host, "reboot", NULL, target);
    } else if (saver->result < 0)
        log_error("not rebooting, because the count of reboots could not be saved");
    else if (saver_is_in_ram(saver))
        log_error("not rebooting, because the count of reboots would be lost: the state directory "
                  "%s is in RAM",
                  saver->directory);
    else
        reboot_request(host, target);
}

void reboot_if_due(void *userdata) {
    Host *host = userdata;
    auto_free char *target = TAKE(host->reboot_target);

    if (target)
        reboot_if_counted(host, target);
}

void reboot_once_saved(Host *host, const char *target) {
    if (text_replace(&host->reboot_target, target) < 0)
        log_error("not rebooting: out of memory");
    saver_save(&host->saver);
}
