/* The commands that the policy hands over. Each becomes a job. */
#include "common/launch/program.h"
#include "common/text.h"
#include "supervisor/host/base/environment.h"
#include "supervisor/host/base/identity.h"
#include "supervisor/host/file-commands.h"
#include "supervisor/host/internal.h"

/* "words" is [LABEL|- [USER [GROUP...]]]. */
static int read_identity(char **words, size_t count, Profile *profile, gid_t **ret_groups,
                         Error *error) {
    if (count > 0 && !text_equal(words[0], "-"))
        profile->selinux_label = words[0];
    return identity_resolve(count > 1 ? words[1] : NULL, count > 2 ? words[2] : NULL,
                            count > 3 ? words + 3 : NULL, profile, ret_groups, error);
}

static int enter_environment(Host *host, const Action *action, uid_t uid, Error *error) {
    char **assignments = action->prepares ? service_status(action->service).config->environment
                                          : policy_config(host->policy)->environment;
    AUTO_DONE(strv_builder_done) StrvBuilder environment = {0};

    environment_inherit(&environment, host->runtime.path);
    if (uid != ID_UNCHANGED)
        environment_describe_user(&environment, uid);
    int r = environment_assign_expanded(&environment, policy_properties(host->policy), assignments,
                                        error);
    if (r < 0)
        return r;
    return strv_finish(&environment, &environ) < 0 ? error_oom(error) : 0;
}

static int execute(Host *host, const Action *action, Error *error) {
    Profile profile = PROFILE_UNCHANGED;
    auto_free gid_t *groups = NULL;
    char **argv = action->arguments;
    int r = 0;

    if (action->program_at > 0) {
        argv[action->program_at - 1] = NULL; /* the "--" */
        r = read_identity(argv, action->program_at - 1, &profile, &groups, error);
    }
    if (r >= 0)
        r = enter_environment(host, action, profile.uid, error);
    if (r >= 0)
        r = profile_apply(&profile, PROFILE_FOR_EXEC, error);
    return r < 0 ? r : program_execute(argv + action->program_at, error);
}

static int work(void *userdata, const void *argument, Error *error) {
    const Action *action = argument;

    if (chdir("/") < 0)
        return error_errno(error, errno, "cannot change to /");
    if (action->command == COMMAND_EXEC || action->command == COMMAND_EXEC_BACKGROUND)
        return execute(userdata, action, error);
    return file_command_run(action->command, action->arguments, error);
}

static void on_done(void *userdata, uint64_t id, const char *failure) {
    Host *host = userdata;
    policy_command_done(host->policy, id, failure);
}

static void on_background_done(void *userdata, uint64_t id, const char *failure) {
    if (failure)
        log_warning("exec_background: %s", failure);
}

void command_only_record(Host *host, const Action *action) {
    auto_free char *arguments = strv_join(action->arguments, " ");
    auto_free char *line =
        text_format("%s %s", command_verb_name(action->command), text_or(arguments, ""));

    log_info("not run: %s", text_or(line, ""));
    report_record(host, "command", action->service, line);
    policy_command_done(host->policy, action->id, NULL);
}

void command_start(Host *host, const Action *action) {
    bool in_background = action->command == COMMAND_EXEC_BACKGROUND;
    bool keeps_own_time = in_background || action->command == COMMAND_WAIT;
    JobRequest request = {
        .name = command_verb_name(action->command),
        .work = work,
        .argument = action,
        .timeout = keeps_own_time ? USEC_INFINITY
                                  : policy_config(host->policy)->supervisor.command_timeout,
        .done = in_background ? on_background_done : on_done,
        .userdata = host,
        .id = action->id,
    };

    /* The service does not end before this does, so its log lasts. */
    if (action->prepares && !in_background)
        request.log = &((Unit *)service_userdata(action->service))->log;
    job_start(&host->jobs, &request);
    if (in_background)
        policy_command_done(host->policy, action->id, NULL);
}
