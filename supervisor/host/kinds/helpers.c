#include "supervisor/host/kinds/helpers.h"

#include "common/launch/program.h"
#include "common/launch/variables.h"
#include "common/text.h"
#include "supervisor/host/base/connect.h"
#include "supervisor/host/base/environment.h"
#include "supervisor/host/base/identity.h"

/* As systemd's users write it. */
#define MAIN_PID_WORD "$MAINPID"

static int enter_environment(const Unit *unit, uid_t uid, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder environment = {0};

    environment_inherit(&environment, unit->site->runtime->path);
    strv_assignf(&environment, SERVICE_VARIABLE "=%s", unit_name(unit));
    if (uid != ID_UNCHANGED)
        environment_describe_user(&environment, uid);
    int r = environment_assign_expanded(&environment, policy_properties(unit->site->policy),
                                        unit_config(unit)->environment, error);
    if (r < 0)
        return r;
    strv_assignf(&environment, "MAINPID=%d", unit->main.process.pid);
    return strv_finish(&environment, &environ) < 0 ? error_oom(error) : 0;
}

/* Without its seccomp profile, which was written for the daemon and not for its client. */
static int become_service(const Unit *unit, ProfileUse use, Error *error) {
    const ServiceConfig *config = unit_config(unit);
    Profile profile = PROFILE_UNCHANGED;
    auto_free gid_t *groups = NULL;

    if (unit->kind->become)
        return unit->kind->become(unit, use, error);
    if (use == PROFILE_FOR_EXEC) {
        profile.attributes = config->attributes;
        profile.selinux_label = config->selinux_label;
    }
    int r = identity_of_service(config, &profile, &groups, error);
    if (r >= 0)
        r = enter_environment(unit, profile.uid, error);
    if (r >= 0)
        r = profile_apply(&profile, use, error);
    if (r >= 0 && chdir(config->directory) < 0)
        return error_errno(error, errno, "cannot enter the directory %s", config->directory);
    return r;
}

static int run_command(void *userdata, const void *words, Error *error) {
    const Unit *unit = userdata;
    auto_strv char **argv = NULL;

    int r = properties_expand_strv(policy_properties(unit->site->policy), words, &argv, error);
    if (r >= 0)
        r = become_service(unit, PROFILE_FOR_EXEC, error);
    if (r < 0)
        return r;
    /* "kill 0" would signal the command's own group. */
    for (size_t i = 0; argv[i]; i++) {
        if (!text_equal(((char *const *)words)[i], MAIN_PID_WORD))
            continue;
        if (unit->main.process.pid <= 0)
            return error_set(error, ESRCH, "there is no main process for " MAIN_PID_WORD);
        if (text_replace(&argv[i], getenv("MAINPID")) < 0)
            return error_oom(error);
    }
    return program_execute(argv, error);
}

static int run_connect(void *userdata, const void *probe, Error *error) {
    int r = become_service(userdata, PROFILE_IN_PLACE, error);
    return r < 0 ? r : connect_until_accepted(probe, error);
}

static void on_done(void *userdata, uint64_t id, const char *failure) {
    Unit *unit = userdata;

    if (id == HELPER_PROBE)
        policy_probed(unit->site->policy, unit->service, failure);
    else
        policy_stop_command_done(unit->site->policy, unit->service, failure);
}

/* Neither job has a timeout of its own, since the policy times them. */

void helper_probe(Unit *unit) {
    const ProbeConfig *probe = unit_config(unit)->probe;
    JobRequest request = {"probe", run_connect, probe,        USEC_INFINITY,
                          on_done, unit,        HELPER_PROBE, .is_quiet = true};

    if (probe->command) {
        request.work = run_command;
        request.argument = probe->command;
    }
    job_start(unit->site->jobs, &request);
}

void helper_stop_command(Unit *unit) {
    job_start(unit->site->jobs,
              &(JobRequest){"stop-command", run_command, unit_config(unit)->stop_command,
                            USEC_INFINITY, on_done, unit, HELPER_STOP_COMMAND, &unit->log});
}
