/* zygotectl events: what has happened. */
#include "zygotectl/control/remote.h"

static void print_event(const json_t *event) {
    const char *kind = json_text_at(event, "kind");
    /* A cascade's text begins with the name. */
    const char *service = text_equal(kind, "cascade") ? "" : json_text_at(event, "service");
    const char *text = json_text_at(event, "text");
    const char *state = json_text_at(event, "state");
    bool is_state = state[0] != '\0';
    size_t index;
    json_t *member;

    remote_print_time((usec_t)json_number_at(event, "realtime"));
    printf(" %s%-11s%s %s", cli_colour(is_state ? remote_state_colour(state) : COLOUR_BOLD),
           is_state ? state : kind, cli_colour(COLOUR_RESET), service);
    if (is_state && json_number_at(event, "pid") > 0)
        printf("[%lld]", json_number_at(event, "pid"));
    printf("%s%s", service[0] != '\0' && text[0] != '\0' ? ": " : "", text);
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

    int r = client_follow(client, &error);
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
        if (option == 'j')
            json = true;
        else
            follows = true;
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
