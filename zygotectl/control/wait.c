/* zygotectl wait: for boot, for a service's state, or for a property's value. */
#include <poll.h>

#include "common/parse.h"
#include "common/paths.h"
#include "supervisor/policy/policy.h"
#include "zygotectl/control/remote.h"

#define CONNECT_INTERVAL_MSEC 20
/* Even with no time left, a busy supervisor gets to say how things stand. */
#define ANSWER_TIME_MIN (5 * USEC_PER_SEC)

typedef struct Goal {
    const char *service; /* if neither this nor a property, boot */
    const char *state;
    char *property;
    const char *value;
    usec_t timeout;
} Goal;

/* Each check gives 1 if the goal is reached. Otherwise "error" says how things stand. */

static int check_property(Client *client, const Goal *goal, Error *error) {
    AUTO(json_decref) json_t *properties = NULL;

    int r = client_call(client, "ListProperties", &properties, error, "");
    if (r < 0)
        return r;
    const char *value = json_text_at(properties, goal->property);
    error_format(error, 0, "%s is '%s'", goal->property, value);
    return text_equal(value, goal->value);
}

static int check_boot(Client *client, Error *error) {
    AUTO(json_decref) json_t *status = NULL;

    int r = client_status(client, &status, error);
    if (r < 0)
        return r;
    error_format(error, 0, "%s", json_text_at(status, "status_text"));
    return json_flag_at(status, "booted");
}

static bool is_in_state(const json_t *service, const char *state) {
    return text_equal(json_text_at(service, "state"), state);
}

static bool has_succeeded(const json_t *service) {
    return json_flag_at(service, "succeeded");
}

/* The service, or something that it requires however indirectly, if that is down for good. */
static const json_t *find_failure(const json_t *status, json_t *service) {
    AUTO_DONE(vector_done) Vector queue = {0};
    AUTO_DONE(map_done) Map queued = {0};
    size_t index;
    json_t *name;

    must_succeed(vector_append(&queue, service));
    VECTOR_FOREACH(json_t, each, &queue) {
        if (is_in_state(each, "failed") || is_in_state(each, "unavailable"))
            return each;
        if (!is_in_state(each, "stopped") || has_succeeded(each))
            continue;
        json_array_foreach(json_object_get(each, "requires"), index, name) {
            json_t *required = status_find_service(status, json_string_value(name));
            if (!required || map_get(&queued, json_string_value(name)))
                continue;
            must_succeed(map_put(&queued, json_string_value(name), required));
            must_succeed(vector_append(&queue, required));
        }
    }
    return NULL;
}

static void describe_state(const json_t *service, const char *opening, Error *error) {
    const char *reason = json_text_at(service, "reason");

    error_format(error, 0, "%s is %s%s%s", opening, json_text_at(service, "state"),
                 text_is_empty(reason) ? "" : ": ", reason);
}

static int check_service(Client *client, const Goal *goal, Error *error) {
    AUTO(json_decref) json_t *status = NULL;

    /* For its error, which knows the nearest name. */
    int r = client_call(client, "GetService", NULL, error, "s", goal->service);
    if (r >= 0)
        r = client_status(client, &status, error);
    if (r < 0)
        return r;

    json_t *service = status_find_service(status, goal->service);
    if (!service)
        return error_set(error, ENOENT, "a reload has removed %s", goal->service);
    /* A one-shot is ready by having ended. */
    if (is_in_state(service, goal->state) ||
        (has_succeeded(service) && text_equal(goal->state, "running")))
        return 1;

    const json_t *failed = find_failure(status, service);
    if (!failed || failed == service) {
        describe_state(service, goal->service, error);
        return failed ? -ECANCELED : 0;
    }
    auto_free char *opening =
        must(text_format("%s requires %s, which", goal->service, json_text_at(failed, "name")));
    describe_state(failed, opening, error);
    return -ECANCELED;
}

static int check(Client *client, const Goal *goal, Error *error) {
    if (goal->property)
        return check_property(client, goal, error);
    return goal->service ? check_service(client, goal, error) : check_boot(client, error);
}

/* A supervisor that has only just been started has no socket yet, nor perhaps the directory by
 * which a user's own is told from the system's. */
static int connect_by(const Invocation *invocation, usec_t deadline, Client **ret, Error *error) {
    for (;;) {
        auto_free char *usual = must(runtime_dir_for_client());
        int r = client_connect(invocation->runtime_dir_is_named ? invocation->runtime_dir : usual,
                               ret, error);
        if (r != -ECONNREFUSED || usec_now() >= deadline)
            return r;
        (void)poll(NULL, 0, CONNECT_INTERVAL_MSEC);
    }
}

static void expect_answers_by(Client *client, usec_t deadline) {
    client_set_timeout(client, MAX(usec_until(deadline), ANSWER_TIME_MIN));
}

/* Each signal makes it fetch the whole status, so it asks only for those that can matter. */
static int watch(Client *client, const Goal *goal, Error *error) {
    auto_free char *state = must(text_format("init.svc.%s", text_or(goal->service, "")));

    int r = client_call(client, "Watch", NULL, error, "s", text_or(goal->property, state));
    /* Until it is restarted, the supervisor may be an earlier release. */
    return r >= 0 || r == -ETIMEDOUT ? r : client_call(client, "Subscribe", NULL, error, "");
}

static int wait_for(const Invocation *invocation, const Goal *goal) {
    usec_t deadline = usec_add(usec_now(), goal->timeout);
    AUTO(client_free) Client *client = NULL;
    Error error;

    int r = connect_by(invocation, deadline, &client, &error);
    if (r < 0)
        return remote_fail(r, &error);
    expect_answers_by(client, deadline);
    r = watch(client, goal, &error);
    while (r >= 0) {
        expect_answers_by(client, deadline);
        r = check(client, goal, &error);
        if (r > 0)
            return EXIT_SUCCESS;
        if (r == 0 && usec_now() >= deadline)
            return cli_fail(EXIT_FAILURE, "timed out after %s: %s", usec_format(goal->timeout).text,
                            error.text);
        if (r == 0)
            r = client_wait_for_news(client, usec_until(deadline), &error);
    }
    return remote_fail(r, &error);
}

int command_wait(const Invocation *invocation) {
    static const struct option options[] = {
        {"property", required_argument, NULL, 'p'},
        {"timeout", required_argument, NULL, 't'},
        {0},
    };
    Goal goal = {.timeout = 90 * USEC_PER_SEC};

    for (int option; (option = cli_next_option(invocation, "", options)) != -1;)
        if (option == 'p')
            goal.property = optarg;
        else if (parse_duration(optarg, &goal.timeout) < 0)
            return cli_usage_error(invocation, "'%s' is not a duration such as 30s or infinity",
                                   optarg);
    cli_expect_operands(invocation, 0, goal.property ? 0 : 2);

    if (goal.property) {
        char *sign = strchr(goal.property, '=');
        if (!sign)
            return cli_usage_error(invocation, "--property takes NAME=VALUE");
        *sign = '\0';
        goal.value = sign + 1;
    }
    goal.service = invocation->argv[optind];
    goal.state = text_or(goal.service ? invocation->argv[optind + 1] : NULL, "running");
    if (parse_choice(goal.state, service_state_names, N_SERVICE_STATES) < 0)
        return cli_usage_error(invocation,
                               "'%s' is not a state; use stopped, waiting, starting, running, "
                               "stopping, restarting, failed or unavailable",
                               goal.state);
    return wait_for(invocation, &goal);
}
