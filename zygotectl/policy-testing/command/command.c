/* zygotectl test: plays scenarios in the world that was asked for, or hands over to --explore. */
#include "common/log.h"
#include "common/parse.h"
#include "common/text.h"
#include "zygotectl/commands.h"
#include "zygotectl/policy-testing/command/report.h"
#include "zygotectl/policy-testing/explorer/explore.h"
#include "zygotectl/policy-testing/live-world/live.h"
#include "zygotectl/policy-testing/player/play.h"
#include "zygotectl/policy-testing/simulated-world/simulation.h"
#include "zygotectl/policy-testing/timeline/focus.h"

typedef struct Options {
    ConfigChoice choice;

    bool live;
    bool stand_ins;
    bool emulate;
    bool real_units;
    TestReport report;
    const char *picture;
    Focus focus;
    const char *needs_scenarios; /* an option that was given, and makes no sense with --explore */

    bool explore;
    ExploreOptions explore_options;
    const char *needs_explore;
    bool has_time_limit;
    bool has_count; /* of pairs or sequences */
} Options;

static void options_done(Options *options) {
    config_choice_done(&options->choice);
    focus_done(&options->focus);
}

static const struct option known_options[] = {
    {"live", no_argument, NULL, 'l'},
    {"stand-ins", no_argument, NULL, 'd'},
    {"real-units", no_argument, NULL, 'u'},
    {"emulate", no_argument, NULL, 'e'},
    {"format", required_argument, NULL, 'f'},
    {"timeline", required_argument, NULL, 't'},
    {"focus", required_argument, NULL, 'F'},
    {"all", no_argument, NULL, 'a'},
    {"json", no_argument, NULL, 'j'},
    {"verbose", no_argument, NULL, 'v'},
    {"set", required_argument, NULL, 's'},
    {"explore", no_argument, NULL, 'x'},
    {"config", required_argument, NULL, 'c'},
    {"seed", required_argument, NULL, 'S'},
    {"sequences", required_argument, NULL, 'R'},
    {"max-pairs", required_argument, NULL, 'P'},
    {"time-limit", required_argument, NULL, 'T'},
    {"accept-limits", no_argument, NULL, 'A'},
    {"output", required_argument, NULL, 'o'},
    {0},
};

#define FOR_SCENARIOS_ONLY "ldueftvFa"
#define FOR_EXPLORE_ONLY "SRPoTA"

static const char *option_name(int letter) {
    const struct option *option = known_options;
    while (option->val != letter)
        option++;
    return option->name;
}

static int take_option(Options *options, int letter) {
    static const char *const formats[] = {[REPORT_TEXT] = "text",
                                          [REPORT_TAP] = "tap",
                                          [REPORT_JUNIT] = "junit",
                                          [REPORT_JSON] = "json"};
    ExploreOptions *explore = &options->explore_options;

    switch (letter) {
    case 'f': {
        int format = parse_choice(optarg, formats, ARRAY_SIZE(formats));
        options->report.format = MAX(format, 0);
        return format;
    }
    case 'S':
        return parse_unsigned(optarg, UINT64_MAX, &explore->seed);
    case 'R':
        return parse_unsigned(optarg, UINT64_MAX, &explore->n_sequences);
    case 'P':
        return parse_unsigned(optarg, UINT64_MAX, &explore->max_pairs);
    case 'T':
        return parse_duration(optarg, &explore->time_limit);
    case 'F':
        focus_add(&options->focus, optarg);
        break;
    case 'j':
        options->report.format = REPORT_JSON;
        explore->json = true;
        break;
    case 't':
        options->picture = optarg;
        break;
    case 'o':
        explore->output = optarg;
        break;
    default:
        (void)config_choice_take(&options->choice, letter);
        options->live |= letter == 'l' || letter == 'd';
        options->stand_ins |= letter == 'd';
        options->real_units |= letter == 'u';
        options->emulate |= letter == 'e';
        options->report.verbose |= letter == 'v';
        options->focus.all |= letter == 'a';
        explore->accepts_limits |= letter == 'A';
        options->explore |= letter == 'x';
    }
    return 0;
}

static const char *describe_value(int letter) {
    if (letter == 'f')
        return "text, tap, junit or json";
    return letter == 'T' ? "a duration" : "a whole number";
}

static int open_world(const Options *options, Scenario *scenario, Result *result, World **ret,
                      Error *error) {
    if (!options->live) {
        result->how = "simulated";
        *ret = simulation_new(scenario_boot_file(scenario)->config, SIMULATION_MOMENTS_MAX);
        return 0;
    }
    if (scenario->stand_ins && !options->stand_ins)
        log_warning("%s: the configured programs are not run: this scenario needs stand-ins, as it "
                    "has 'stand-ins', 'behave' or 'exit', or expects 'commands'",
                    scenario->path);
    scenario->stand_ins |= options->stand_ins;
    scenario->real_units = options->real_units;
    scenario->emulate |= options->emulate;
    result->how = scenario->stand_ins ? "live with stand-ins" : "live";
    return live_new(scenario, ret, error);
}

/* Returns the exit status that it calls for. */
static int run_scenario(Options *options, const char *path) {
    AUTO_DONE(scenario_done) Scenario scenario = {.config_path = options->choice.path};
    AUTO_DONE(strv_builder_done) StrvBuilder output = {0};
    AUTO_DONE(verdict_done) Verdict verdict = {0};
    AUTO(world_free) World *world = NULL;
    Result result = {path, .verdict = &verdict};
    usec_t began = usec_now();
    Error error;

    int r = scenario_load(&scenario, path, options->choice.overrides.items, &error);
    if (r >= 0 && !options->picture && !scenario_expects_something(&scenario))
        r = error_set(&error, EINVAL,
                      "%s: no step is an 'expect', so this could never fail; add one, or draw it "
                      "with --timeline",
                      path);
    int status = r < 0 ? EXIT_USAGE : EXIT_FAILURE;
    if (r >= 0)
        r = open_world(options, &scenario, &result, &world, &error);
    if (r >= 0)
        r = scenario_play(&scenario, world, &verdict, &error);
    if (world && world->get_output && (r < 0 || verdict.n_failures > 0))
        world->get_output(world, &output);
    if (r >= 0 && options->picture)
        r = focus_save_svg(&options->focus, &world->timeline, text_or(scenario.name, path),
                           options->picture, &error);

    result.name = scenario.name;
    result.error = r < 0 ? error.text : NULL;
    result.timeline = world ? &world->timeline : NULL;
    result.output = must_items(&output);
    result.elapsed = usec_now() - began;
    test_report_add(&options->report, &result);
    if (r < 0)
        return cli_fail(status, "%s", error.text);
    return verdict.n_failures > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int run_scenarios(const Invocation *invocation, Options *options) {
    int n_scenarios = invocation->argc - optind;
    int status = EXIT_SUCCESS;
    Error error;

    if (options->needs_explore)
        return cli_usage_error(invocation, "--%s needs --explore", options->needs_explore);
    if (n_scenarios == 0)
        return cli_usage_error(invocation, "name at least one scenario");
    if (options->picture && n_scenarios > 1)
        return cli_usage_error(invocation, "--timeline draws one scenario");
    if (!options->picture && (options->focus.all || options->focus.names.count > 0))
        return cli_usage_error(invocation, "--focus and --all need --timeline");
    if (options->emulate && !options->live)
        return cli_usage_error(invocation, "--emulate needs --live");
    if (options->real_units && (!options->live || options->stand_ins))
        return cli_usage_error(invocation, "--real-units needs --live, without --stand-ins");
    if (timeline_check_svg_path(options->picture, &error) < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);

    test_report_begin(&options->report, (size_t)n_scenarios);
    for (int i = optind; i < invocation->argc; i++) {
        int own_status = run_scenario(options, invocation->argv[i]);
        status = MAX(status, own_status);
    }
    test_report_end(&options->report);
    return status;
}

static int run_explorer(const Invocation *invocation, Options *options) {
    ConfigChoice *choice = &options->choice;
    Error error;

    if (options->needs_scenarios)
        return cli_usage_error(invocation, "--%s does not go with --explore",
                               options->needs_scenarios);
    config_choice_take_operand(choice, invocation);
    /* Whoever names a number wants that many, and the same result on every machine. */
    if (options->has_count && !options->has_time_limit)
        options->explore_options.time_limit = USEC_INFINITY;

    if (config_choice_load(choice, &error) < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);
    return explore(choice, &options->explore_options);
}

int command_test(const Invocation *invocation) {
    AUTO_DONE(options_done) Options options = {.explore_options = EXPLORE_DEFAULTS};

    for (int letter; (letter = cli_next_option(invocation, "v", known_options)) != -1;) {
        if (take_option(&options, letter) < 0)
            return cli_usage_error(invocation, "--%s takes %s, not '%s'", option_name(letter),
                                   describe_value(letter), optarg);
        options.has_time_limit |= letter == 'T';
        options.has_count |= letter == 'P' || letter == 'R';
        if (strchr(FOR_SCENARIOS_ONLY, letter))
            options.needs_scenarios = option_name(letter);
        else if (strchr(FOR_EXPLORE_ONLY, letter))
            options.needs_explore = option_name(letter);
    }
    return (options.explore ? run_explorer : run_scenarios)(invocation, &options);
}
