#include "zygotectl/policy-testing/live-world/live.h"

#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/live-world/cue.h"
#include "zygotectl/policy-testing/live-world/sandbox.h"

/* How often it looks for what makes no event: a property's change, or an interruption. */
#define GLANCE_INTERVAL (100 * USEC_PER_MSEC)
/* A real program may survive a signal, so its death is not waited for longer than this. */
#define DEATH_PATIENCE (2 * USEC_PER_SEC)
/* How much output a failure shows: of each service, or of all once the supervisor has exited. */
#define LINES_OF_SERVICE 10
#define LINES_OF_LOG 60

typedef struct Target {
    const char *service;
    Process process;
    bool dies_at_once;
} Target;

typedef struct Live {
    World world;
    const Scenario *scenario;
    Sandbox sandbox;
    const Config *config;  /* the one in use */
    Map behave_by_service; /* the latest such Step */
    usec_t started_at;     /* on this process's clock; 0 before that */
    /* The subjects of the latest fault. */
    Target *targets;
    size_t n_targets;
} Live;

static const int interruptions[] = {SIGINT, SIGTERM, SIGHUP};
static volatile sig_atomic_t interrupted_by;

static void on_interruption(int number) {
    interrupted_by = number;
}

static void handle_interruptions(sighandler_t handler) {
    for (size_t i = 0; i < ARRAY_SIZE(interruptions); i++)
        if (signal(interruptions[i], handler) == SIG_IGN)
            signal(interruptions[i], SIG_IGN);
}

static int write_cue(Live *live, const char *service, const Cue *cue, Error *error) {
    int r = cue_write(live->sandbox.cues_fd, service, cue);
    return r < 0 ? error_errno(error, r, "cannot write in %s", live->sandbox.directory) : 0;
}

/* A scenario may direct a service that only a later configuration has. */
static int write_settings(Live *live, const char *service, Error *error) {
    const ServiceConfig *config = config_find_service(live->config, service);
    const Step *behave = map_get(&live->behave_by_service, service);
    if (!config)
        return 0;

    int r = cue_write_settings(live->sandbox.cues_fd, service,
                               settings_of(config, behave ? behave->sets : NULL));
    return r < 0 ? error_errno(error, r, "cannot write in %s", live->sandbox.directory) : 0;
}

static int direct(Live *live, const Step *behave, const char *service, Error *error) {
    Cue cue = cue_read(live->sandbox.cues_fd, service);

    cue.role.behaviour = behave->behaviour;
    must_succeed(map_put(&live->behave_by_service, service, (void *)behave));
    int r = write_settings(live, service, error);
    return r < 0 ? r : write_cue(live, service, &cue, error);
}

/* There is no private systemd to go with the private supervisor. */
static int check_units_are_allowed(const Scenario *scenario, ServiceList services, Error *error) {
    for (size_t i = 0; i < services.count && !scenario->stand_ins && !scenario->real_units; i++)
        if (services.items[i]->unit)
            return error_set(error, EPERM,
                             "%s is this machine's own %s, which the test would start, stop or "
                             "kill; use --stand-ins, or allow it with --real-units",
                             services.items[i]->name, services.items[i]->unit);
    return 0;
}

static int use_config(Live *live, const ConfigFile *file, Error *error) {
    ServiceList services = file->config->services;

    live->config = file->config;
    int r = check_units_are_allowed(live->scenario, services, error);
    if (r >= 0)
        r = sandbox_use_config(&live->sandbox, file->path, error);
    for (size_t i = 0; r >= 0 && i < services.count; i++) {
        Cue cue = cue_read(live->sandbox.cues_fd, services.items[i]->name);
        cue.role = role_of(services.items[i], cue.role.behaviour);
        r = write_cue(live, services.items[i]->name, &cue, error);
        if (r >= 0)
            r = write_settings(live, services.items[i]->name, error);
    }
    return r;
}

static void read_clock(Live *live) {
    Timeline *timeline = &live->world.timeline;
    timeline->now = MAX(timeline->now, usec_since(usec_now(), live->started_at));
}

/* Returns 1 if there was one within that time. */
static int take_event(Live *live, usec_t timeout, Error *error) {
    AUTO(json_decref) json_t *event = NULL;

    int r = client_next_event(live->sandbox.follower, timeout, &event, error);
    if (r <= 0)
        return r;
    /* No event arrives before it happens, so the two clocks come to agree. */
    live->started_at =
        MIN(live->started_at, usec_since(usec_now(), (usec_t)json_number_at(event, "usec")));
    timeline_add_event(&live->world.timeline, event);
    return 1;
}

/* 0 if it has no process. */
static pid_t pid_in(const json_t *services, const char *name) {
    for (size_t i = 0; i < json_array_size(services); i++) {
        const json_t *service = json_array_get(services, i);
        if (text_equal(json_string_value(json_array_get(service, 0)), name))
            return (pid_t)json_integer_value(json_array_get(service, 2));
    }
    return 0;
}

static void release_targets(Live *live) {
    for (; live->n_targets > 0; live->n_targets--)
        process_done(&live->targets[live->n_targets - 1].process);
    free(TAKE(live->targets));
}

/* All are found before any is struck, so that they die together and no successor is hit. */
static int find_targets(Live *live, char *const *names, Error *error) {
    AUTO(json_decref) json_t *services = NULL;

    release_targets(live);
    live->targets = must(calloc(strv_length(names), sizeof(Target)));
    int r = client_call(live->sandbox.client, "ListServices", &services, error, "");
    STRV_FOREACH(name, names) {
        Target *target = &live->targets[live->n_targets++];
        *target = (Target){name, PROCESS_NONE};
        if (pid_in(services, name) > 0)
            (void)process_open(pid_in(services, name), &target->process);
    }
    return r;
}

/* As in the simulator, the step after a death finds that the supervisor has seen it. */
static int await_deaths(Live *live, Error *error) {
    usec_t deadline = usec_now() + DEATH_PATIENCE;
    int r = 0;

    for (size_t i = 0; r >= 0 && i < live->n_targets && usec_now() < deadline;) {
        const Target *target = &live->targets[i];
        AUTO(json_decref) json_t *services = NULL;
        r = client_call(live->sandbox.client, "ListServices", &services, error, "");
        if (!target->dies_at_once || pid_in(services, target->service) != target->process.pid)
            i++;
        else
            r = take_event(live, USEC_PER_MSEC, error);
    }
    release_targets(live);
    return r;
}

/* The answer to a call comes after all that the supervisor has decided so far. */
static int catch_up(Live *live, Error *error) {
    int r = await_deaths(live, error);
    if (r >= 0)
        r = client_call(live->sandbox.client, "Subscribe", NULL, error, "");
    if (r < 0 && r != -ECONNRESET)
        return r;
    do
        r = take_event(live, 0, error);
    while (r > 0);
    return r;
}

static int follow(Live *live, usec_t until, Error *error) {
    Timeline *timeline = &live->world.timeline;
    usec_t left = usec_until(usec_add(live->started_at, until));

    int r = take_event(live, MIN(left, GLANCE_INTERVAL), error);
    if (r >= 0)
        r = catch_up(live, error);
    read_clock(live);
    if (r != -ECONNRESET)
        return r;

    r = sandbox_reap(&live->sandbox, error);
    timeline->exited = true;
    timeline->exit_status = r;
    return MIN(r, 0);
}

static int live_advance(World *world, usec_t until, Error *error) {
    Live *live = (Live *)world;

    if (interrupted_by != 0)
        return error_set(error, EINTR, "interrupted");
    if (world->timeline.exited) {
        world->timeline.now = MAX(world->timeline.now, until);
        return 0;
    }
    if (live->started_at == 0) {
        int r = sandbox_start(&live->sandbox, live->scenario, error);
        if (r < 0)
            return r;
        live->started_at = usec_now();
    }
    return follow(live, until, error);
}

/* A daemon's workers would answer its probes for it. A zygote's children are not workers. */
static void freeze_workers(const Live *live, const Target *target) {
    const ServiceConfig *config = config_find_service(live->config, target->service);
    pid_t pid = target->process.pid;

    if (config && !config->zygote && !live->scenario->stand_ins && pid > 1 && getpgid(pid) == pid)
        (void)killpg(pid, SIGSTOP);
}

static int strike(Live *live, const Step *step, Target *target, Error *error) {
    Cue cue = cue_read(live->sandbox.cues_fd, target->service);
    int number = step->kind == STEP_HANG ? SIGSTOP : CUE_SIGNAL;

    if (target->process.fd < 0)
        return world_refuse_blow(timeline_lane(&live->world.timeline, target->service), error);
    if (step->kind == STEP_KILL) {
        number = step->signal;
        target->dies_at_once = role_time_to_die(&cue.role, number) == 0;
    } else if (step->kind == STEP_EXIT) {
        target->dies_at_once = true;
        int r = write_cue(live, target->service,
                          &(Cue){cue.role, target->process.pid, step->status}, error);
        if (r < 0)
            return r;
    }
    int r = process_signal(&target->process, number);
    if (r >= 0 && step->kind == STEP_HANG)
        freeze_workers(live, target);
    return r < 0 && r != -ESRCH ? error_errno(error, r, "cannot signal %s", target->service) : 0;
}

static int request(Live *live, const Step *step, size_t subject, Error *error) {
    static const char *const methods[] = {
        [STEP_START] = "StartService",
        [STEP_STOP] = "StopService",
        [STEP_RESTART] = "RestartService",
    };
    Client *client = live->sandbox.client;
    int r;

    if (step->kind == STEP_RELOAD)
        r = client_call(client, "Reload", NULL, error, "b", false);
    else if (step->kind == STEP_SETPROP)
        r = client_call(client, "SetProperty", NULL, error, "ss", step->subjects[subject],
                        step->values[subject]);
    else
        r = client_call(client, methods[step->kind], NULL, error, "sb", step->subjects[subject],
                        false);
    return r < 0 && r != -ETIMEDOUT ? WORLD_REFUSED : MIN(r, 0);
}

static int live_act(World *world, const Step *step, size_t subject, Error *error) {
    Live *live = (Live *)world;
    int r = 0;

    if (step->kind == STEP_BEHAVE)
        return direct(live, step, step->subjects[subject], error);
    read_clock(live);
    if (step_is_blow(step)) {
        if (subject == 0)
            r = find_targets(live, step->subjects, error);
        return r < 0 && r != -ECONNRESET ? r : strike(live, step, &live->targets[subject], error);
    }
    if (step->kind == STEP_RELOAD)
        r = use_config(live, step->file, error);
    return r < 0 ? r : request(live, step, subject, error);
}

static char *live_get_property(World *world, const char *name) {
    AUTO(json_decref) json_t *value = NULL;

    (void)client_call(((Live *)world)->sandbox.client, "GetProperty", &value, NULL, "s", name);
    return must(strdup(text_or(json_string_value(value), "")));
}

static const Command *live_get_awaited(World *world) {
    Live *live = (Live *)world;
    AUTO(json_decref) json_t *status = NULL;
    Error error;

    if (!live->sandbox.client || client_status(live->sandbox.client, &status, &error) < 0)
        return NULL;
    return world_find_command(live->config, json_text_at(status, "status_text"));
}

static void live_get_output(World *world, StrvBuilder *lines) {
    Sandbox *sandbox = &((Live *)world)->sandbox;

    if (!sandbox->client) {
        sandbox_get_log(sandbox, LINES_OF_LOG, lines);
        return;
    }
    VECTOR_FOREACH(Lane, lane, &world->timeline.lanes) {
        AUTO(json_decref) json_t *said = NULL;
        (void)client_call(sandbox->client, "GetLogs", &said, NULL, "su", lane->name,
                          (uint32_t)LINES_OF_SERVICE);
        for (size_t i = 0; i < json_array_size(said); i++) {
            const json_t *line = json_array_get(said, i);
            strv_addf(lines, "%s[%lld]: %s", lane->name,
                      json_integer_value(json_array_get(line, 1)),
                      text_or(json_string_value(json_array_get(line, 2)), ""));
        }
    }
}

static void live_free(World *world) {
    Live *live = (Live *)world;

    release_targets(live);
    sandbox_done(&live->sandbox);
    map_done(&live->behave_by_service);
    timeline_done(&world->timeline);
    free(live);

    handle_interruptions(SIG_DFL);
    if (interrupted_by != 0)
        raise(interrupted_by);
}

int live_new(const Scenario *scenario, World **ret, Error *error) {
    Live *live = must(malloc(sizeof(*live)));
    *live = (Live){
        .world = {.advance = live_advance,
                  .act = live_act,
                  .get_property = live_get_property,
                  .get_awaited = live_get_awaited,
                  .get_output = live_get_output,
                  .free = live_free},
        .scenario = scenario,
        .sandbox = SANDBOX_EMPTY,
    };
    AUTO(world_free) World *world = &live->world;

    handle_interruptions(on_interruption);
    timeline_add_lanes(&world->timeline, scenario_boot_file(scenario)->config);
    int r = sandbox_create(&live->sandbox, error);
    if (r >= 0)
        r = use_config(live, scenario_boot_file(scenario), error);
    if (r >= 0)
        *ret = TAKE(world);
    return r;
}
