/* zygotectl timeline: a picture of a scenario, or of what a running supervisor remembers. */
#include <limits.h>

#include "zygotectl/config-choice.h"
#include "zygotectl/control/remote.h"
#include "zygotectl/policy-testing/player/play.h"
#include "zygotectl/policy-testing/simulated-world/simulation.h"
#include "zygotectl/policy-testing/timeline/focus.h"

typedef struct Request {
    ConfigChoice choice;
    Focus focus;
    const char *output;
} Request;

static void request_done(Request *request) {
    config_choice_done(&request->choice);
    focus_done(&request->focus);
}

static int save(const Request *request, const Timeline *timeline, const char *title) {
    Error error;

    int r = focus_save_svg(&request->focus, timeline, title, request->output, &error);
    return r < 0 ? cli_fail(r == -ESRCH ? EXIT_USAGE : EXIT_FAILURE, "%s", error.text)
                 : EXIT_SUCCESS;
}

static int draw_scenario(const Request *request, const char *path) {
    AUTO_DONE(scenario_done) Scenario scenario = {.config_path = request->choice.path};
    AUTO_DONE(verdict_done) Verdict verdict = {0};
    Error error;

    if (scenario_load(&scenario, path, request->choice.overrides.items, &error) < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);
    AUTO(world_free)
    World *world = simulation_new(scenario_boot_file(&scenario)->config, SIMULATION_MOMENTS_MAX);
    if (scenario_play(&scenario, world, &verdict, &error) < 0)
        return cli_fail(EXIT_FAILURE, "%s", error.text);
    holdups_print(&verdict.holdups, "", stderr);
    return save(request, &world->timeline, text_or(scenario.name, path));
}

static int draw_boot(Request *request) {
    AUTO_DONE(holdups_done) Holdups holdups = {0};
    Error error;

    if (config_choice_load(&request->choice, &error) < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);
    AUTO(world_free) World *world = simulation_new(request->choice.config, SIMULATION_MOMENTS_MAX);
    if (boot_finish(world, request->choice.config, &error) < 0)
        return cli_fail(EXIT_FAILURE, "%s", error.text);
    holdups_note_all(&holdups, world, request->choice.config);
    holdups_print(&holdups, "", stderr);
    return save(request, &world->timeline, "Simulated boot");
}

static void add_present_state(Timeline *timeline, const json_t *service) {
    AUTO(json_decref)
    json_t *event = must(json_pack(
        "{s:I, s:s, s:s, s:s}", "sequence", (json_int_t)timeline->last_sequence, "kind", "state",
        "service", json_text_at(service, "name"), "state", json_text_at(service, "state")));
    timeline_add_event(timeline, event);
}

static int draw_supervisor(const Invocation *invocation, const Request *request) {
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
    return save(request, &timeline, "Boot and recent history");
}

int command_timeline(const Invocation *invocation) {
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'}, {"config", required_argument, NULL, 'c'},
        {"set", required_argument, NULL, 's'},    {"focus", required_argument, NULL, 'F'},
        {"all", no_argument, NULL, 'a'},          {0},
    };
    AUTO_DONE(request_done) Request request = {0};
    Error error;

    for (int option; (option = cli_next_option(invocation, "o:", options)) != -1;)
        if (option == 'o')
            request.output = optarg;
        else if (option == 'F')
            focus_add(&request.focus, optarg);
        else if (!config_choice_take(&request.choice, option))
            request.focus.all = true;
    bool needs_scenario = request.choice.overrides.count > 0 && !request.choice.path;
    cli_expect_operands(invocation, needs_scenario ? 1 : 0, INT_MAX);
    for (int i = optind + 1; i < invocation->argc; i++)
        focus_add(&request.focus, invocation->argv[i]);

    if (timeline_check_svg_path(request.output, &error) < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);
    if (optind < invocation->argc)
        return draw_scenario(&request, invocation->argv[optind]);
    return request.choice.path ? draw_boot(&request) : draw_supervisor(invocation, &request);
}
