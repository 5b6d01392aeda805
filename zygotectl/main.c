/* The command line: the options that come first, and the table of commands. */
#include "common/paths.h"
#include "common/text.h"
#include "zygotectl/commands.h"

typedef struct CommandEntry {
    const char *name;
    int (*run)(const Invocation *invocation);
    const char *usage;
    const char *summary;
} CommandEntry;

static int command_help(const Invocation *invocation);

static const CommandEntry commands[] = {
    {"status", command_status, "[--check] [--json] [SERVICE|APP|PID]...",
     "Show the services, and what each zygote has forked"},
    {"start", command_start, "[--no-wait] SERVICE...", "Start services, and clear their failures"},
    {"stop", command_stop, "[--no-wait] SERVICE|APP|PID...",
     "Stop apps, or services until they are started by hand"},
    {"restart", command_restart, "[--no-wait] SERVICE...", "Restart services, with their cascades"},
    {"kill", command_kill, "[--signal SIGNAL] SERVICE|APP|PID...",
     "Signal services or apps as a crash would, by default with SIGKILL"},
    {"reload", command_reload, "[--dry-run] [--json]",
     "Read the configuration again, and apply what has changed"},
    {"wait", command_wait, "[--timeout TIME] [SERVICE [STATE] | --property NAME=VALUE]",
     "Wait for boot, a state or a property"},
    {"events", command_events, "[--follow] [--all] [--json]", "Show what has happened"},
    {"logs", command_logs, "[--follow] [--lines N] [--json] [SERVICE|APP|PID]...",
     "Show the recent output of services and apps"},
    {"crashes", command_crashes, "[--json] [--state-dir DIR] [ID]",
     "List the crash records, or show one"},
    {"run", command_run,
     "[--abi 64|32|NAME] [--zygote SERVICE] [--name NAME] [--explain] [--] TARGET [ARG]...",
     "Run an app from a zygote, as if it had been run directly"},
    {"ps", command_ps, "[--json]", "List the apps"},
    {"getprop", command_getprop, "[--json] [NAME [DEFAULT]]", "Show one property, or all"},
    {"setprop", command_setprop, "NAME VALUE", "Set a property"},
    {"check", command_check,
     "[--json] [--strict] [--verbose] [--set NAME=VALUE]... [[--config] PATH]",
     "Validate a configuration"},
    {"doctor", command_doctor,
     "[--json] [--config PATH] [--set NAME=VALUE]... [--emulate] [--root DIR [--prefix DIR]]",
     "Find what keeps a system or an image from booting"},
    {"import-rc", command_import_rc,
     "[--root DIR] [--set NAME=VALUE]... [--keep-names] [--strict] [FILE]...",
     "Translate Android init files, or a whole image, to a configuration"},
    {"explain", command_explain, "[--config PATH] [--set NAME=VALUE]... [--json] SERVICE",
     "Show what a service's death restarts, and why"},
    {"graph", command_graph,
     "[--config PATH] [--set NAME=VALUE]... [--format dot|mermaid] [--all] [--focus NAME]...",
     "Draw the services and their edges"},
    {"test", command_test,
     "[--live] [--stand-ins] [--real-units] [--emulate] [--verbose]\n"
     "         [--format text|tap|junit|json] [--timeline FILE [--all] [--focus NAME]...]\n"
     "         [--config PATH] [--set NAME=VALUE]... SCENARIO...\n"
     "   or: zygotectl test --explore [--config PATH] [--set NAME=VALUE]... [--output DIR]\n"
     "         [--json] [--accept-limits] [--time-limit DURATION]\n"
     "         [--seed N] [--sequences N] [--max-pairs N]",
     "Test a restart policy with scenarios, or search for its weaknesses"},
    {"timeline", command_timeline,
     "[--output FILE] [--all] [--focus NAME]... [--config PATH] [--set NAME=VALUE]... [SCENARIO]",
     "Draw a scenario, or the supervisor's history, as SVG"},
    {"stand-in", command_stand_in, "SERVICE", "Play a service, for test --stand-ins"},
    {"help", command_help, "", "List the commands"},
};

static void print_help(FILE *stream) {
    fputs("Usage: zygotectl [--runtime-dir DIR] COMMAND\n\n", stream);
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        fprintf(stream, "  %-10s %s\n", commands[i].name, commands[i].summary);
    fputs("\n'zygotectl COMMAND --help' shows a command's arguments. See zygotectl(1).\n", stream);
}

static int command_help(const Invocation *invocation) {
    print_help(stdout);
    return EXIT_SUCCESS;
}

static int dispatch(const char *named_dir, int argc, char **argv) {
    auto_free char *usual_dir = must(runtime_dir_for_client());
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        const CommandEntry *command = &commands[i];
        if (!text_equal(argv[0], command->name))
            continue;
        optind = 0;
        return command->run(&(Invocation){text_or(named_dir, usual_dir), named_dir != NULL, argc,
                                          argv, command->usage, command->summary});
    }
    return cli_fail(EXIT_USAGE, "unknown command '%s'; 'zygotectl --help' lists them", argv[0]);
}

static int run(int argc, char **argv) {
    static const struct option options[] = {
        {"runtime-dir", required_argument, NULL, 'r'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    const char *runtime_dir = NULL;

    for (int option; (option = getopt_long(argc, argv, "+h", options, NULL)) != -1;)
        switch (option) {
        case 'r':
            runtime_dir = optarg;
            break;
        case 'h':
            return command_help(NULL);
        case 'V':
            puts("zygotectl " PROJECT_VERSION);
            return EXIT_SUCCESS;
        default:
            return EXIT_USAGE;
        }

    if (optind == argc) {
        print_help(stderr);
        return EXIT_USAGE;
    }
    return dispatch(runtime_dir, argc - optind, argv + optind);
}

int main(int argc, char **argv) {
    int status = run(argc, argv);

    if ((fflush(stdout) != 0 || ferror(stdout)) && status == EXIT_SUCCESS)
        return cli_fail(EXIT_FAILURE, "cannot write the output: %s", strerror(errno));
    return status;
}
