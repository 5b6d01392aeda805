/*
 * A wrapper, such as strace or valgrind, needs a program to execute. That program is this one, in
 * application mode: it preloads afresh, and reports its own pid over the link.
 */
#include <limits.h>
#include <paths.h>

#include "common/control/control.h"
#include "common/fs.h"
#include "common/text.h"
#include "zygote/child/internal.h"

const char *wrapper_find(const Settings *settings, const char *name) {
    /* Such a name would reach into the command. */
    if (strchr(name, '='))
        return NULL;
    STRV_FOREACH(assignment, settings->wrappers.items) {
        const char *rest = text_after(assignment, name);
        if (rest && rest[0] == '=' && rest[1] != '\0')
            return rest + 1;
    }
    return NULL;
}

static void add_application(StrvBuilder *command, const Settings *settings, const Role *role,
                            int link_fd) {
    strv_add_all(command, settings->runtime_options);
    strv_add(command, "--");
    strv_add(command, settings->parent_directory);
    strv_addf(command, "--report-fd=%d", link_fd);
    if (role->name)
        strv_addf(command, "--nice-name=%s", role->name);
    strv_add_all(command, settings->preload_options.items);
    STRV_FOREACH(option, role->request_options)
        strv_addf(command, "--request-option=%s", option);
    strv_add(command, "--");
    strv_add_all(command, role->launch.argv);
}

int wrapper_execute(const Heritage *heritage, const Role *role, int link_fd, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder command = {0};
    char program[PATH_MAX] = "";

    if (readlink("/proc/self/exe", program, sizeof(program) - 1) < 0)
        return error_errno(error, errno, "cannot find the zygote's own program");
    /* After an upgrade, the new one serves as well. */
    if (text_ends_with(program, " (deleted)"))
        *strrchr(program, ' ') = '\0';

    /* Only the wrapper is shell text. The app's words reach it as "$@". */
    strv_add_all(&command, (char *[]){"sh", "-c", NULL});
    strv_addf(&command, "%s \"$@\"", role->wrapper);
    strv_add(&command, "wrapper");
    if (heritage->emulator)
        strv_add(&command, heritage->emulator);
    strv_add(&command, program);
    add_application(&command, &heritage->settings, role, link_fd);
    if (command.failed ||
        (heritage->emulator && setenv(CONTROL_EMULATOR_VARIABLE, heritage->emulator, true) < 0))
        return error_oom(error);

    if (fcntl(link_fd, F_SETFD, 0) == 0 && report_send(link_fd, REPORT_WRAPPED, 0, NULL) >= 0)
        execv(_PATH_BSHELL, command.items);
    return error_errno(error, errno, "cannot execute " _PATH_BSHELL " for the wrapper");
}
