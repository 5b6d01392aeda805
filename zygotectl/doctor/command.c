/* zygotectl doctor: its options, and the order of the checks. */
#include "common/paths.h"
#include "supervisor/config/loader/load.h"
#include "zygotectl/commands.h"
#include "zygotectl/doctor/doctor.h"
#include "zygotectl/doctor/image.h"

typedef struct Options {
    const char *config;
    const char *root;
    const char *prefix;
    StrvBuilder overrides;
    bool emulate;
    bool json;
} Options;

static void options_done(Options *options) {
    strv_builder_done(&options->overrides);
}

static void read_options(const Invocation *invocation, Options *options) {
    static const struct option table[] = {
        {"config", required_argument, NULL, 'c'},
        {"root", required_argument, NULL, 'r'},
        {"prefix", required_argument, NULL, 'p'},
        {"set", required_argument, NULL, 's'},
        {"emulate", no_argument, NULL, 'e'},
        {"json", no_argument, NULL, 'j'},
        {0},
    };

    for (int option; (option = cli_next_option(invocation, "", table)) != -1;)
        if (option == 'c')
            options->config = optarg;
        else if (option == 'r')
            options->root = optarg;
        else if (option == 'p')
            options->prefix = optarg;
        else if (option == 's')
            strv_add(&options->overrides, optarg);
        else if (option == 'e')
            options->emulate = true;
        else
            options->json = true;
    cli_expect_operands(invocation, 0, 0);
}

static int load_config(Doctor *doctor, const Options *options, Config **ret, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder built_ins = {0};

    if (doctor->is_image) {
        int r = installation_find_in_image(&doctor->installation, options->prefix, error);
        if (r < 0)
            return r;
        installation_add_properties(&doctor->installation, &built_ins);
    } else {
        installation_find_own(&doctor->installation);
    }

    auto_free char *installed = must(text_format("%s/config.yaml", doctor->installation.confdir));
    return config_load_for(text_or(options->config, installed), must_items(&built_ins),
                           must_items(&options->overrides), ret, error);
}

static void run_checks(Doctor *doctor) {
    report_topic(&doctor->report, "config", NULL);
    STRV_FOREACH(warning, doctor->config->warnings)
        report_problem(&doctor->report, LEVEL_WARNING, say("%s", warning),
                       say("see zygote-supervisor.yaml(5)"));
    unit_file_read(&doctor->unit, UNIT_NAME);

    check_kernel(doctor);
    check_programs(doctor);
    check_units(doctor);
    check_users(doctor);
    check_sockets(doctor);
    check_capabilities(doctor);
    check_seccomp(doctor);
    check_cgroups(doctor);
    check_selinux(doctor);
    check_bus(doctor);
}

static int examine(Doctor *doctor, const Options *options, Error *error) {
    AUTO_DONE(image_leave) int outside_fd = -1;
    AUTO(config_unref) Config *config = NULL;

    if (options->root && (outside_fd = image_enter(options->root, error)) < 0)
        return outside_fd;
    int r = load_config(doctor, options, &config, error);
    if (r < 0)
        return options->root ? error_wrap(error, r, "in %s", options->root) : r;
    doctor->config = config;
    run_checks(doctor);
    doctor->config = NULL;
    return 0;
}

static void doctor_done(Doctor *doctor) {
    installation_done(&doctor->installation);
    unit_file_done(&doctor->unit);
    report_done(&doctor->report);
}

/* By default it is the one that a supervisor would use, which may differ from a client's. */
static char *choose_runtime_dir(const Invocation *invocation, const Options *options) {
    if (invocation->runtime_dir_is_named)
        return strdup(invocation->runtime_dir);
    return options->root ? strdup(SYSTEM_RUNTIME_DIR) : runtime_dir_for_server();
}

int command_doctor(const Invocation *invocation) {
    AUTO_DONE(options_done) Options options = {0};
    Error error;

    read_options(invocation, &options);
    if (options.prefix && !options.root)
        return cli_usage_error(invocation, "--prefix is a place in an image, so it needs --root");

    auto_free char *runtime_dir = must(choose_runtime_dir(invocation, &options));
    AUTO_DONE(doctor_done) Doctor doctor = {.report = report_new(), .runtime_dir = runtime_dir};
    doctor.is_image = options.root;
    doctor.emulate = options.emulate;
    if (examine(&doctor, &options, &error) < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);
    report_print(&doctor.report, options.json);
    return doctor.report.counts[LEVEL_ERROR] > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
