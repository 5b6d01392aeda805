/* zygote64 and zygote32: Android's app_process, for ordinary Linux. */
#include "common/abi.h"
#include "common/build-config.h"
#include "common/control/control.h"
#include "common/exit-status.h"
#include "common/fs.h"
#include "common/log.h"
#include "common/text.h"
#include "zygote/child/title.h"
#include "zygote/crash/handler.h"
#include "zygote/server/server.h"

/* A copy of the command line, whose own memory may become a child's title. */
static char **take_command_line(char **argv) {
    static StrvBuilder copy;

    strv_add_all(&copy, argv);
    if (copy.failed || copy.count == 0)
        return NULL;
    program_invocation_name = copy.items[0];
    program_invocation_short_name = basename(copy.items[0]);
    title_init(argv);
    return copy.items;
}

int main(int argc, char **argv) {
    static Heritage heritage;
    Error error;

    if (argc == 2 && (text_equal(argv[1], "--help") || text_equal(argv[1], "-h"))) {
        settings_print_usage(stdout);
        return EXIT_SUCCESS;
    }
    if (argc == 2 && text_equal(argv[1], "--version")) {
        printf("%s " PROJECT_VERSION "\n", abi_own()->zygote);
        return EXIT_SUCCESS;
    }

    fd_ensure_stdio();
    char **words = take_command_line(argv);
    int r = words ? settings_parse(&heritage.settings, words + 1, &heritage.preload, &error)
                  : error_oom(&error);
    if (r < 0) {
        log_error("%s; see %s --help", error.text, abi_own()->zygote);
        return EXIT_USAGE;
    }
    heritage.emulator = getenv(CONTROL_EMULATOR_VARIABLE);
    if (!heritage.settings.is_zygote)
        child_run_application(&heritage);
    crash_handler_install();
    return server_main(&heritage);
}
