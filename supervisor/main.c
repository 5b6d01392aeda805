#include <getopt.h>

#include "common/exit-status.h"
#include "common/fs.h"
#include "common/log.h"
#include "common/parse.h"
#include "common/paths.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/bus/bus.h"
#include "supervisor/config/loader/load.h"

static const char usage[] =
    "Usage: zygote-supervisor [OPTION]...\n"
    "\n"
    "  --config PATH       A YAML file, or a directory of them\n"
    "  --runtime-dir DIR   Where the sockets go\n"
    "  --set NAME=VALUE    Set a property, whatever the files say\n"
    "  --bus BUS           system, session, none, or a D-Bus address\n"
    "  --emulate           Run a zygote that the kernel refuses under qemu-user\n"
    "  --state-dir DIR     Where persistent properties and the rescue count go\n"
    "  --cgroup CGROUP     Give each service a cgroup below this: a directory, self, or none\n"
    "  --log-allowance N   The unit's LogRateLimitBurst=, which the services share\n"
    "  --record-reboots    Never reboot, and leave the watchdog device alone\n"
    "  --stand-in PROGRAM  Run it in place of every service, and only record commands\n"
    "  --version\n"
    "\n"
    "See zygote-supervisor(8).\n";

typedef struct Arguments {
    HostOptions host;
    const char *bus;
    StrvBuilder overrides;
} Arguments;

static void arguments_done(Arguments *arguments) {
    strv_builder_done(&arguments->overrides);
}

static int check_arguments(const Arguments *arguments, Error *error) {
    static const char *const named_buses[] = {"system", "session", "none"};
    const char *const paths[][2] = {
        {"--config", arguments->host.config_path},
        {"--runtime-dir", arguments->host.runtime_dir},
        {"--state-dir", arguments->host.state_dir},
        {"--cgroup", arguments->host.cgroup},
    };
    AUTO_DONE(properties_done) Properties scratch = {0};

    if (parse_choice(arguments->bus, named_buses, ARRAY_SIZE(named_buses)) < 0 &&
        !strchr(arguments->bus, ':'))
        return error_set(error, EINVAL,
                         "--bus takes system, session, none, or an address such as "
                         "unix:path=/run/my-bus, not '%s'",
                         arguments->bus);
    for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
        if (text_equal(paths[i][1], ""))
            return error_set(error, EINVAL, "%s needs a path, and was given an empty one",
                             paths[i][0]);
    STRV_FOREACH(assignment, arguments->overrides.items)
        if (properties_assign(&scratch, assignment, error) < 0)
            return error_wrap(error, EINVAL, "--set");
    return arguments->overrides.failed ? error_oom(error) : 0;
}

/* Returns a status to exit with, or -1 to go on. */
static int parse_arguments(int argc, char **argv, Arguments *arguments) {
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"runtime-dir", required_argument, NULL, 'r'},
        {"set", required_argument, NULL, 's'},
        {"bus", required_argument, NULL, 'b'},
        {"emulate", no_argument, NULL, 'e'},
        {"state-dir", required_argument, NULL, 'd'},
        {"cgroup", required_argument, NULL, 'g'},
        {"record-reboots", no_argument, NULL, 'R'},
        {"stand-in", required_argument, NULL, 'i'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {"log-allowance", required_argument, NULL, 'l'},
        {0},
    };
    HostOptions *host = &arguments->host;
    Error error;

    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;)
        switch (option) {
        case 'c':
            host->config_path = optarg;
            break;
        case 'r':
            host->runtime_dir = optarg;
            break;
        case 's':
            strv_add(&arguments->overrides, optarg);
            break;
        case 'b':
            arguments->bus = optarg;
            break;
        case 'e':
            host->emulate = true;
            break;
        case 'd':
            host->state_dir = optarg;
            break;
        case 'g':
            host->cgroup = optarg;
            break;
        case 'i':
            host->stand_in = optarg;
            host->record_reboots = true;
            break;
        case 'l':
            if (parse_unsigned(optarg, UINT32_MAX, &host->log_allowance) >= 0)
                break;
            log_error("--log-allowance takes a number of lines, not '%s'", optarg);
            return EXIT_USAGE;
        case 'R':
            host->record_reboots = true;
            break;
        case 'h':
            fputs(usage, stdout);
            return EXIT_SUCCESS;
        case 'V':
            puts("zygote-supervisor " PROJECT_VERSION);
            return EXIT_SUCCESS;
        default:
            return EXIT_USAGE;
        }

    host->overrides = arguments->overrides.items;
    if (optind < argc)
        log_error("unexpected argument '%s'; a configuration is given with --config", argv[optind]);
    else if (check_arguments(arguments, &error) < 0)
        log_error("%s", error.text);
    else
        return -1;
    return EXIT_USAGE;
}

static int supervise(const Arguments *arguments) {
    AUTO(host_free) Host *host = NULL;
    AUTO(bus_free) Bus *bus = NULL;
    Config *config;
    Error error;

    if (config_load(arguments->host.config_path, arguments->host.overrides, &config, &error) < 0) {
        log_error("%s", error.text);
        return EXIT_USAGE;
    }
    int r = host_new(&arguments->host, config, &host, &error);
    config_unref(config);
    if (r >= 0)
        r = bus_new(host, arguments->bus, &bus, &error);
    if (r < 0) {
        log_error("%s", error.text);
        return EXIT_FAILURE;
    }
    HostObserver observer = bus_observer(bus);
    return host_run(host, &observer);
}

int main(int argc, char **argv) {
    auto_free char *default_config = config_default_path();
    auto_free char *default_runtime_dir = runtime_dir_for_server();
    AUTO_DONE(arguments_done)
    Arguments arguments = {
        .host = {.config_path = default_config,
                 .runtime_dir = default_runtime_dir,
                 .log_allowance = ALLOWANCE_DEFAULT},
        .bus = geteuid() == 0 ? "system" : "session",
    };

    fd_ensure_stdio();
    if (!default_config || !default_runtime_dir) {
        log_error("out of memory");
        return EXIT_FAILURE;
    }
    int status = parse_arguments(argc, argv, &arguments);
    return status >= 0 ? status : supervise(&arguments);
}
