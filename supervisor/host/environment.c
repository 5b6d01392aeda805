#include "supervisor/host/environment.h"

#include <pwd.h>
#include <stdarg.h>

#include "common/control.h"
#include "common/paths.h"
#include "common/program.h"
#include "common/text.h"

static bool is_private(const char *assignment) {
    static const char *const prefixes[] = {
        "ANDROID_SOCKET_",
        "INVOCATION_ID=",
        "JOURNAL_STREAM=",
        "LISTEN_FDNAMES=",
        "LISTEN_FDS=",
        "LISTEN_PID=",
        "MAINPID=",
        "MANAGERPID=",
        "NOTIFY_SOCKET=",
        "RUNTIME_DIRECTORY=",
        "STATE_DIRECTORY=",
        "SYSTEMD_EXEC_PID=",
        "WATCHDOG_PID=",
        "WATCHDOG_USEC=",
        "ZYGOTE_SERVICE=",
        (CONTROL_CGROUP_VARIABLE "="),
        (CONTROL_EMULATOR_VARIABLE "="),
        (CONTROL_FD_VARIABLE "="),
    };

    for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++)
        if (text_after(assignment, prefixes[i]))
            return true;
    return false;
}

void environment_set(StrvBuilder *environment, const char *format, ...) {
    char *assignment;
    va_list arguments;

    va_start(arguments, format);
    int length = vasprintf(&assignment, format, arguments);
    va_end(arguments);
    if (length < 0) {
        environment->failed = true;
        return;
    }
    strv_assign(environment, assignment);
    free(assignment);
}

void environment_inherit(StrvBuilder *environment, const char *runtime_dir) {
    STRV_FOREACH(assignment, environ)
        if (!is_private(assignment))
            strv_add(environment, assignment);
    if (!getenv("PATH"))
        strv_add(environment, "PATH=" DEFAULT_PATH);
    environment_set(environment, RUNTIME_DIR_VARIABLE "=%s", runtime_dir);
}

void environment_describe_user(StrvBuilder *environment, uid_t uid) {
    if (uid == geteuid())
        return;

    const struct passwd *account = getpwuid(uid);
    char number[16];
    snprintf(number, sizeof(number), "%u", uid);
    environment_set(environment, "HOME=%s", account ? account->pw_dir : "/");
    environment_set(environment, "USER=%s", account ? account->pw_name : number);
    environment_set(environment, "LOGNAME=%s", account ? account->pw_name : number);
}

int environment_assign_expanded(StrvBuilder *environment, const Properties *properties,
                                char *const *assignments, Error *error) {
    auto_strv char **expanded = NULL;

    int r = properties_expand_strv(properties, assignments, &expanded, error);
    if (r < 0)
        return error_wrap(error, r, "environment");
    STRV_FOREACH(assignment, expanded)
        strv_assign(environment, assignment);
    return 0;
}
