/* zygotectl timeline: a picture of a scenario, or of what a running supervisor remembers. */
#include "zygotectl/config-choice.h"
#include "zygotectl/control/remote.h"
#include "zygotectl/policy-testing/player/play.h"
#include "zygotectl/policy-testing/simulated-world/simulation.h"

static int save(const Timeline *timeline, const char *title, const char *output) {
    Error error;

    if (timeline_save_svg(timeline, title, output, &error) < 0)
        return cli_fail(EXIT_FAILURE, "%s", error.text);
    return EXIT_SUCCESS;
}

static int draw_scenario(const char *path, char *const *overrides, const char *output) {
    AUTO_DONE(scenario_done) Scenario scenario = {0};
    AUTO_DONE(verdict_done) Verdict verdict = {0};
    Error error;

    if (scenario_load(&scenario, path, overrides, &error) < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);
    AUTO(world_free)
    World *world = simulation_new(scenario_boot_file(&scenario)->config, SIMULATION_MOMENTS_MAX);
    if (scenario_play(&scenario, world, &verdict, &error) < 0)
        return cli_fail(EXIT_FAILURE, "%s", error.text);
    return save(&world->timeline, text_or(scenario.name, path), output);
}

static void add_present_state(Timeline *timeline, const json_t *service) {
    AUTO(json_decref)
    json_t *event = must(json_pack(
        "{s:I, s:s, s:s, s:s}", "sequence", (json_int_t)timeline->last_sequence, "kind", "state",
        "service", json_text_at(service, "name"), "state", json_text_at(service, "state")));
    timeline_add_event(timeline, event);
}

static int draw_supervisor(const Invocation *invocation, const char *output) {
    AUTO(client_free) Client *client = remote_connect(invocation);
    AUTO_DONE(timeline_done) Timeline timeline = {0};
    AUTO(json_decref) json_t *status = NULL;
    AUTO(json_decref) json_t *events = NULL;
    Error error;

    int r = client_call(client, "GetEvents", &events, &error, "t", (uint64_t)0);
    if (r >= 0)
        r = client_status(client, &status, &error);
    if (r < 0)
        return remote_fail(r, &error);

    const json_t *services = json_object_get(status, "services");
    for (size_t i = 0; i < json_array_size(services); i++)
        timeline_lane(&timeline, json_text_at(json_array_get(services, i), "name"));
    for (size_t i = 0; i < json_array_size(events); i++)
        timeline_add_event(&timeline, json_array_get(events, i));
    /* After a gap, the events may not tell how a service stands. */
    if (timeline.last_sequence > json_array_size(events))
        for (size_t i = 0; i < json_array_size(services); i++)
            add_present_state(&timeline, json_array_get(services, i));
    return save(&timeline, "Boot and recent history", output);
}

int command_timeline(const Invocation *invocation) {
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'},
        {"set", required_argument, NULL, 's'},
        {0},
    };
    AUTO_DONE(config_choice_done) ConfigChoice choice = {0};
    const char *output = NULL;

    for (int option; (option = cli_next_option(invocation, "o:", options)) != -1;)
        if (!config_choice_take(&choice, option))
            output = optarg;
    bool needs_scenario = choice.overrides.count > 0;
    cli_expect_operands(invocation, needs_scenario ? 1 : 0, 1);
    if (optind < invocation->argc)
        return draw_scenario(invocation->argv[optind], choice.overrides.items, output);
    return draw_supervisor(invocation, output);
}
