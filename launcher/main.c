/* zygote-run: the launcher alone, which has no library to load but the C library. */
#include "common/build-config.h"
#include "common/exit-status.h"
#include "common/log.h"
#include "common/text.h"
#include "launcher/script.h"

static const char usage[] =
    "Usage: zygote-run [--runtime-dir DIR] [--abi 64|32|NAME] [--zygote SERVICE] [--name NAME]\n"
    "                  [--explain] [--] TARGET [ARG]...\n";

static int refuse(const char *reason) {
    log_error("%s", reason);
    fputs(usage, stderr);
    return EXIT_USAGE;
}

static int run(int argc, char **argv) {
    Choices choices = {0};
    Error error;

    if (argc > 2 && script_has_started_us(argv[1], argv[2]))
        return launcher_run(&choices, argv + 2);
    if (argc == 2 && (text_equal(argv[1], "--help") || text_equal(argv[1], "-h"))) {
        printf("%sRun an app from a zygote, as if it had been run directly. See zygote-run(1).\n",
               usage);
        return EXIT_SUCCESS;
    }
    if (argc == 2 && text_equal(argv[1], "--version")) {
        puts("zygote-run " PROJECT_VERSION);
        return EXIT_SUCCESS;
    }

    int n_taken = argc > 1 ? choices_parse(&choices, argv, &error) : argc;
    if (n_taken < 0)
        return refuse(error.text);
    return n_taken < argc ? launcher_run(&choices, argv + n_taken) : refuse("name a target to run");
}

int main(int argc, char **argv) {
    int status = run(argc, argv);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        log_error("cannot write the output: %s", strerror(errno));
        return EXIT_OWN_FAILURE;
    }
    return status;
}
