/* zygotectl events and logs: what has happened, and what a service has said. */
#include "common/parse.h"
#include "zygotectl/control/remote.h"

static void print_event(const json_t *event) {
    const char *kind = json_text_at(event, "kind");
    const char *service = json_text_at(event, "service");
    const char *text = json_text_at(event, "text");
    const char *state = json_text_at(event, "state");
    bool is_state = state[0] != '\0';
    size_t index;
    json_t *member;

    remote_print_time((usec_t)json_number_at(event, "realtime"));
    printf(" %s%-11s%s %s", cli_colour(is_state ? remote_state_colour(state) : COLOUR_BOLD),
           is_state ? state : kind, cli_colour(COLOUR_RESET),
           text_equal(kind, "cascade") ? "" : service);
    if (is_state && json_number_at(event, "pid") > 0)
        printf("[%lld]", json_number_at(event, "pid"));
    printf("%s%s",
           service[0] != '\0' && text[0] != '\0' && !text_equal(kind, "cascade") ? ": " : "", text);
    if (json_object_get(event, "action"))
        printf("; then: %s", json_text_at(event, "action"));
    putchar('\n');

    json_array_foreach(json_object_get(event, "members"), index, member)
        if (index > 0)
            printf("%27s%s\n", "", json_text_at(member, "chain"));
}

static void emit(const json_t *event, bool json) {
    if (!json) {
        print_event(event);
        return;
    }
    json_dumpf(event, stdout, 0);
    putchar('\n');
}

static int follow(Client *client, bool json) {
    Error error;

    int r = client_follow(client, 0, &error);
    while (r >= 0 && fflush(stdout) == 0) {
        AUTO(json_decref) json_t *event = NULL;
        r = client_next_event(client, USEC_INFINITY, &event, &error);
        if (r > 0)
            emit(event, json);
    }
    return r < 0 && r != -ECONNRESET ? remote_fail(r, &error) : EXIT_SUCCESS;
}

int command_events(const Invocation *invocation) {
    static const struct option options[] = {
        {"follow", no_argument, NULL, 'f'},
        {"json", no_argument, NULL, 'j'},
        {0},
    };
    AUTO(json_decref) json_t *events = NULL;
    bool follows = false;
    bool json = false;
    Error error;
    size_t index;
    json_t *event;

    for (int option; (option = cli_next_option(invocation, "f", options)) != -1;)
        *(option == 'j' ? &json : &follows) = true;
    cli_expect_operands(invocation, 0, 0);

    AUTO(client_free) Client *client = remote_connect(invocation);
    if (follows)
        return follow(client, json);
    int r = client_call(client, "GetEvents", &events, &error, "t", (uint64_t)0);
    if (r < 0)
        return remote_fail(r, &error);
    json_array_foreach(events, index, event)
        emit(event, json);
    return EXIT_SUCCESS;
}

static void print_lines(const json_t *lines, bool json) {
    AUTO(json_decref) json_t *document = must(json_pack("{s:[]}", "lines"));
    size_t index;
    json_t *line;

    json_array_foreach(lines, index, line) {
        json_t *entry =
            must(json_pack("{s:O, s:O, s:O}", "realtime", json_array_get(line, 0), "pid",
                           json_array_get(line, 1), "text", json_array_get(line, 2)));
        must_succeed(json_array_append_new(json_object_get(document, "lines"), entry));
        if (json)
            continue;
        remote_print_time((usec_t)json_number_at(entry, "realtime"));
        printf(" [%lld] %s\n", json_number_at(entry, "pid"), json_text_at(entry, "text"));
    }
    if (json)
        cli_print_json(document);
}

int command_logs(const Invocation *invocation) {
    static const struct option options[] = {
        {"lines", required_argument, NULL, 'n'},
        {"json", no_argument, NULL, 'j'},
        {0},
    };
    AUTO(json_decref) json_t *lines = NULL;
    uint64_t at_most = UINT32_MAX;
    bool json = false;
    Error error;

    for (int option; (option = cli_next_option(invocation, "n:", options)) != -1;)
        if (option == 'j')
            json = true;
        else if (parse_unsigned(optarg, UINT32_MAX, &at_most) < 0)
            return cli_usage_error(invocation, "'%s' is not a number of lines", optarg);
    cli_expect_operands(invocation, 1, 1);

    AUTO(client_free) Client *client = remote_connect(invocation);
    int r = client_call(client, "GetLogs", &lines, &error, "su", invocation->argv[optind],
                        (uint32_t)at_most);
    if (r < 0)
        return remote_fail(r, &error);
    print_lines(lines, json);
    return EXIT_SUCCESS;
}
