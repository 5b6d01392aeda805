/* zygotectl wait: for boot, for a service's state, or for a property's value. */
#include <poll.h>

#include "common/parse.h"
#include "supervisor/policy/policy.h"
#include "zygotectl/control/remote.h"

#define CONNECT_INTERVAL_MSEC 20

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

static int check_status(Client *client, const Goal *goal, Error *error) {
    AUTO(json_decref) json_t *status = NULL;

    int r = goal->service ? client_call(client, "GetService", NULL, error, "s", goal->service) : 0;
    if (r >= 0)
        r = client_status(client, &status, error);
    if (r < 0)
        return r;
    if (!goal->service) {
        error_format(error, 0, "%s", json_text_at(status, "status_text"));
        return json_is_true(json_object_get(status, "booted"));
    }

    const json_t *service = status_find_service(status, goal->service);
    const char *state = json_text_at(service, "state");
    const char *reason = json_text_at(service, "reason");
    error_format(error, 0, "%s is %s%s%s", goal->service, state, reason[0] != '\0' ? ": " : "",
                 reason);
    /* A one-shot is ready by having ended. */
    bool has_succeeded = json_is_true(json_object_get(service, "succeeded"));
    if (text_equal(state, goal->state) || (has_succeeded && text_equal(goal->state, "running")))
        return 1;
    return text_equal(state, "failed") || text_equal(state, "unavailable") ? -ECANCELED : 0;
}

/* A supervisor that has only just been started has no socket yet. */
static int connect_by(const char *runtime_dir, usec_t deadline, Client **ret, Error *error) {
    int r;
    while ((r = client_connect(runtime_dir, ret, error)) == -ECONNREFUSED && usec_now() < deadline)
        (void)poll(NULL, 0, CONNECT_INTERVAL_MSEC);
    return r;
}

static int wait_for(const Invocation *invocation, const Goal *goal) {
    usec_t deadline = usec_add(usec_now(), goal->timeout);
    AUTO(client_free) Client *client = NULL;
    Error error;

    int r = connect_by(invocation->runtime_dir, deadline, &client, &error);
    if (r >= 0)
        r = client_call(client, "Subscribe", NULL, &error, "");
    while (r >= 0) {
        r = goal->property ? check_property(client, goal, &error)
                           : check_status(client, goal, &error);
        if (r > 0)
            return EXIT_SUCCESS;
        if (r == 0 && usec_now() >= deadline)
            return cli_fail(EXIT_FAILED, "timed out after %s: %s", usec_format(goal->timeout).text,
                            error.text);
        if (r == 0)
            r = client_wait_for_news(client, usec_since(deadline, usec_now()), &error);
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
