/* Asks for a reboot, and never calls reboot(2), because the system must shut down first. */
#include <systemd/sd-daemon.h>

#include "common/launch/label.h"
#include "common/launch/program.h"
#include "common/text.h"
#include "supervisor/host/environment.h"
#include "supervisor/host/internal.h"

static int ask(Host *host, const void *argument, Error *error) {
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

static void on_asked(Host *host, uint64_t id, const char *failure) {
    if (failure && !policy_is_shutting_down(host->policy))
        log_error("cannot reboot: %s", failure);
}

void reboot_request(Host *host, const char *target) {
    log_warning("asking for a reboot%s%s", target[0] != '\0' ? " to " : "", target);
    report_record(host, "reboot", NULL, target);
    job_start(host,
              &(JobRequest){"reboot", ask, target,
                            policy_config(host->policy)->supervisor.command_timeout, on_asked});
}
