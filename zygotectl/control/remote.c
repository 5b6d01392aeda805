#include "zygotectl/control/remote.h"

#include <time.h>

#include "common/log.h"

Client *remote_connect(const Invocation *invocation) {
    Client *client;
    Error error;

    if (client_connect(invocation->runtime_dir, &client, &error) < 0)
        exit(cli_fail(EXIT_FAILURE, "%s", error.text));
    return client;
}

int remote_fail(int code, const Error *error) {
    return cli_fail(code == -EINVAL ? EXIT_USAGE : EXIT_FAILURE, "%s", error->text);
}

json_t *remote_changed_files(Client *client) {
    json_t *paths;

    /* An older supervisor, which runs on after an upgrade, cannot tell. */
    return client_call(client, "ListChangedFiles", &paths, NULL, "") < 0 ? must(json_array())
                                                                         : paths;
}

void remote_warn_of_changed_files(const json_t *paths) {
    size_t count = json_array_size(paths);
    char others[48] = " has";

    if (count == 0)
        return;
    if (count > 1)
        snprintf(others, sizeof(others), " and %zu more have", count - 1);
    log_warning(
        "%s%s changed since the configuration was read; the old one holds until 'zygotectl reload'",
        json_string_value(json_array_get(paths, 0)), others);
}

bool remote_wants_json(const Invocation *invocation) {
    static const struct option options[] = {{"json", no_argument, NULL, 'j'}, {0}};
    bool json = false;

    while (cli_next_option(invocation, "", options) != -1)
        json = true;
    return json;
}

CrashPointer remote_point_to(json_int_t crash) {
    CrashPointer pointer = {""};

    if (crash > 0)
        snprintf(pointer.text, sizeof(pointer.text), "; see 'zygotectl crashes %lld'", crash);
    return pointer;
}

void remote_print_time(usec_t wall_clock) {
    time_t seconds = (time_t)(wall_clock / USEC_PER_SEC);
    struct tm local = {0};

    localtime_r(&seconds, &local);
    printf("%s%02d:%02d:%02d.%03d%s", cli_colour(COLOUR_DIM), local.tm_hour, local.tm_min,
           local.tm_sec, (int)(wall_clock % USEC_PER_SEC / USEC_PER_MSEC),
           cli_colour(COLOUR_RESET));
}

Colour remote_state_colour(const char *state) {
    if (text_equal(state, "running"))
        return COLOUR_GREEN;
    if (text_equal(state, "failed") || text_equal(state, "unavailable") ||
        text_equal(state, "crashed"))
        return COLOUR_RED;
    return text_equal(state, "stopped") || text_equal(state, "done") ? COLOUR_DIM : COLOUR_YELLOW;
}
