/* Scenarios: read, played and drawn. Whatever configuration one names, it gets the one below. */
#include "common/text.h"
#include "supervisor/config/loader/load.h"
#include "tests/fuzz/fuzz.h"
#include "zygotectl/policy-testing/player/play.h"
#include "zygotectl/policy-testing/simulated-world/simulation.h"

#define PATH "/nonexistent/scenario.yaml"
#define STEPS_MAX 200
#define MOMENTS_MAX 2000

static const char config_text[] =
    "rescue: {steps: [{run: [rm /x]}, reboot, exit]}\n"
    "services:\n"
    "  zygote: {zygote: {abi: 64}, on-restart: [restart media]}\n"
    "  zygote_secondary: {zygote: {abi: 32}, on-restart: [restart zygote]}\n"
    "  system_server: {forked-by: zygote, command: s.so, ready: notify, watchdog: 5s,\n"
    "                  on-restart: [restart zygote],\n"
    "                  restart: {limit: {crashes: 2, then: rescue}}}\n"
    "  media: {command: m, requires: job}\n"
    "  job: {command: j, oneshot: true}\n"
    "triggers: [{properties: {a: b}, run: [restart job]}]\n";

static void play(Scenario *scenario) {
    AUTO(config_unref) Config *config = NULL;
    AUTO_DONE(verdict_done) Verdict verdict = {0};
    Error error;

    int r = config_load_text(PATH, config_text, strlen(config_text), NULL, &config, &error);
    REQUIRE(r >= 0, error.text);
    VECTOR_FOREACH(ConfigFile, file, &scenario->files)
        file->config = config_ref(config);

    AUTO(world_free) World *world = simulation_new(config, MOMENTS_MAX);
    r = scenario_play(scenario, world, &verdict, &error);
    REQUIRE(r >= 0 || r == -E2BIG, error.text);
    REQUIRE(timeline_save_svg(&world->timeline, text_or(scenario->name, ""), "/dev/null", &error) >=
                0,
            error.text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    AUTO_DONE(scenario_done) Scenario scenario = {0};
    Error error = {""};

    if (scenario_parse(&scenario, PATH, (const char *)data, size, &error) < 0)
        REQUIRE(text_after(error.text, PATH), error.text);
    else if (scenario.steps.count <= STEPS_MAX)
        play(&scenario);
    return 0;
}
