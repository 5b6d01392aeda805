#include "supervisor/host/base/environment.h"

#include <pwd.h>

#include "common/launch/program.h"
#include "common/launch/variables.h"
#include "common/paths.h"
#include "common/text.h"

static bool is_private(const char *assignment) {
    static const char *const about_our_unit[] = {
        "INVOCATION_ID=",     "JOURNAL_STREAM=",  "MAINPID=",          "MANAGERPID=",
        "RUNTIME_DIRECTORY=", "STATE_DIRECTORY=", "SYSTEMD_EXEC_PID=",
    };
    return variable_is_from_init(assignment) ||
           text_starts_with_any(assignment, about_our_unit, ARRAY_SIZE(about_our_unit));
}

void environment_inherit(StrvBuilder *environment, const char *runtime_dir) {
    STRV_FOREACH(assignment, environ)
        if (!is_private(assignment))
            strv_add(environment, assignment);
    if (!getenv("PATH"))
        strv_add(environment, "PATH=" DEFAULT_PATH);
    strv_assignf(environment, RUNTIME_DIR_VARIABLE "=%s", runtime_dir);
}

void environment_describe_user(StrvBuilder *environment, uid_t uid) {
    if (uid == geteuid())
        return;

    const struct passwd *account = getpwuid(uid);
    char number[16];
    snprintf(number, sizeof(number), "%u", uid);
    strv_assignf(environment, "HOME=%s", account ? account->pw_dir : "/");
    strv_assignf(environment, "USER=%s", account ? account->pw_name : number);
    strv_assignf(environment, "LOGNAME=%s", account ? account->pw_name : number);
}

int environment_assign_expanded(StrvBuilder *environment, const Properties *properties,
                                char *const *assignments, Error *error) {
    auto_strv char **expanded = NULL;

    int r = properties_expand_strv(properties, assignments, &expanded, error);
    if (r < 0)
        return error_wrap(error, r, "environment");
    strv_assign_all(environment, expanded);
    return 0;
}
