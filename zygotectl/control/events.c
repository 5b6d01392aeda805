/* zygotectl events: what has happened. */
#include "zygotectl/control/layout.h"
#include "zygotectl/control/remote.h"

/* As wide as the time and the kind. */
#define INDENT "                         "

typedef struct Printer {
    bool json;
    bool shows_routine;
    json_t *chains; /* by service: the last that a cascade has shown */
    json_int_t last_crash;
} Printer;

static void printer_done(Printer *printer) {
    json_decref(printer->chains);
}

/* What a change of state has to say beyond the cascade that it is a part of. */
static const char *news_in(const Printer *printer, const char *service, const char *text) {
    const char *chain = json_string_value(json_object_get(printer->chains, service));
    const char *how = chain ? text_after(chain, service) : NULL;
    const char *rest = chain ? text_after(text, chain) : NULL;

    if (!rest && how && how[0] == ' ')
        rest = text_after(text, how + 1);
    if (!rest)
        return text;
    return rest[0] == '\0' ? rest : text_or(text_after(rest, "; "), text);
}

static char *subject_of(const json_t *event) {
    const char *service = json_text_at(event, "service");
    json_int_t pid = json_number_at(event, "pid");

    if (json_object_get(event, "app"))
        return text_format("app %s[%lld] of %s", json_text_at(event, "app"), pid, service);
    if (json_object_get(event, "state") && pid > 0)
        return text_format("%s[%lld]", service, pid);
    /* The text of a cascade or a warning begins with the name. */
    const char *rest = text_after(json_text_at(event, "text"), service);
    return strdup(!json_object_get(event, "state") && rest && rest[0] == ' ' ? "" : service);
}

static void print_event(Printer *printer, const json_t *event) {
    const char *kind = json_text_at(event, "kind");
    const char *text = json_text_at(event, "text");
    const char *state = json_text_at(event, "state");
    const char *action = json_text_at(event, "action");
    const json_t *members = json_object_get(event, "members");
    json_int_t crash = json_number_at(event, "crash");
    auto_free char *subject = must(subject_of(event));
    bool is_state = state[0] != '\0';
    size_t index;
    json_t *member;

    if (text_equal(kind, "state"))
        text = news_in(printer, json_text_at(event, "service"), text);
    remote_print_time((usec_t)json_number_at(event, "realtime"));
    printf(" %s%-11s%s ", cli_colour(is_state ? remote_state_colour(state) : COLOUR_BOLD),
           is_state ? state : kind, cli_colour(COLOUR_RESET));
    layout_finish_line(layout_width(INDENT), INDENT, COLOUR_RESET, "%s%s%s%s%s%s", subject,
                       subject[0] != '\0' && text[0] != '\0' ? ": " : "", text,
                       action[0] != '\0' ? "; then: " : "", action,
                       remote_point_to(crash > printer->last_crash ? crash : 0).text);
    printer->last_crash = MAX(printer->last_crash, crash);

    layout_print_cascade(INDENT "  ", members);
    json_array_foreach(members, index, member)
        (void)json_object_set(printer->chains, json_text_at(member, "service"),
                              json_object_get(member, "chain"));
}

static void emit(Printer *printer, const json_t *event) {
    if (printer->json) {
        json_dumpf(event, stdout, 0);
        putchar('\n');
    } else if (printer->shows_routine || !json_object_get(event, "routine"))
        print_event(printer, event);
}

static int follow(Client *client, Printer *printer) {
    Error error;

    int r = client_follow(client, &error);
    while (r >= 0 && fflush(stdout) == 0) {
        AUTO(json_decref) json_t *event = NULL;
        r = client_next_event(client, USEC_INFINITY, &event, &error);
        if (r > 0)
            emit(printer, event);
    }
    return r < 0 && r != -ECONNRESET ? remote_fail(r, &error) : EXIT_SUCCESS;
}

int command_events(const Invocation *invocation) {
    static const struct option options[] = {
        {"follow", no_argument, NULL, 'f'},
        {"all", no_argument, NULL, 'a'},
        {"json", no_argument, NULL, 'j'},
        {0},
    };
    AUTO(json_decref) json_t *events = NULL;
    bool follows = false;
    AUTO_DONE(printer_done) Printer printer = {.chains = must(json_object())};
    Error error;
    size_t index;
    json_t *event;

    for (int option; (option = cli_next_option(invocation, "f", options)) != -1;)
        if (option == 'j')
            printer.json = true;
        else if (option == 'a')
            printer.shows_routine = true;
        else
            follows = true;
    cli_expect_operands(invocation, 0, 0);

    AUTO(client_free) Client *client = remote_connect(invocation);
    if (follows)
        return follow(client, &printer);
    int r = client_call(client, "GetEvents", &events, &error, "t", (uint64_t)0);
    if (r < 0)
        return remote_fail(r, &error);
    json_array_foreach(events, index, event)
        emit(&printer, event);
    return EXIT_SUCCESS;
}
