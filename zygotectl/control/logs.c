/* zygotectl logs: what services and apps have said. */
#include "common/log.h"
#include "common/parse.h"
#include "zygotectl/control/remote.h"

/* The parts of GetOutput's answer. */
enum {
    OUTPUT_NEWEST,
    OUTPUT_HAS_GAP,
    OUTPUT_LINES,
    OUTPUT_WITH_CLIENTS,
};

/* A supervisor that runs on after an upgrade knows only this way. */
static int get_old_logs(Client *client, const char *name, uint32_t at_most, json_t **ret,
                        Error *error) {
    AUTO(json_decref) json_t *tuples = NULL;
    size_t index;
    json_t *line;

    int r = client_call(client, "GetLogs", &tuples, error, "su", name, at_most);
    if (r < 0)
        return r;
    *ret = must(json_pack("[i, b, []]", 0, false));
    json_array_foreach(tuples, index, line)
        must_succeed(json_array_append_new(
            json_array_get(*ret, OUTPUT_LINES),
            json_pack("{s:O, s:O, s:s, s:O}", "realtime", json_array_get(line, 0), "pid",
                      json_array_get(line, 1), "name", name, "text", json_array_get(line, 2))));
    return 0;
}

static void print_lines(const json_t *output, bool json) {
    size_t index;
    json_t *line;

    json_array_foreach(json_array_get(output, OUTPUT_LINES), index, line)
        if (json) {
            json_dumpf(line, stdout, 0);
            putchar('\n');
        } else {
            remote_print_time((usec_t)json_number_at(line, "realtime"));
            printf(" %s[%lld]: %s\n", json_text_at(line, "name"), json_number_at(line, "pid"),
                   json_text_at(line, "text"));
        }
}

static void explain_missing_output(const json_t *output) {
    size_t index;
    json_t *name;

    json_array_foreach(json_array_get(output, OUTPUT_WITH_CLIENTS), index, name)
        log_info("the output of %s went to the client that started it", json_string_value(name));
}

static uint64_t newest_in(const json_t *output) {
    return (uint64_t)json_integer_value(json_array_get(output, OUTPUT_NEWEST));
}

static int follow(Client *client, char **names, uint64_t after, bool json) {
    Error error;

    client_set_timeout(client, USEC_INFINITY);
    while (fflush(stdout) == 0) {
        AUTO(json_decref) json_t *output = NULL;
        int r = client_get_output(client, names, after, UINT32_MAX, true, &output, &error);
        if (r < 0)
            return r == -ECONNRESET ? EXIT_SUCCESS : remote_fail(r, &error);
        if (json_is_true(json_array_get(output, OUTPUT_HAS_GAP)))
            log_warning("lines are missing here: they came faster than they were fetched");
        print_lines(output, json);
        after = newest_in(output);
    }
    return EXIT_SUCCESS;
}

static int show_logs(const Invocation *invocation, uint32_t at_most, bool follows, bool json) {
    AUTO(client_free) Client *client = remote_connect(invocation);
    AUTO(json_decref) json_t *output = NULL;
    char **names = invocation->argv + optind;
    Error error;

    int r = client_get_output(client, names, 0, at_most, false, &output, &error);
    if (r == -ENOSYS && !follows && strv_length(names) == 1)
        r = get_old_logs(client, names[0], at_most, &output, &error);
    if (r < 0)
        return remote_fail(r, &error);

    explain_missing_output(output);
    if (json && !follows) {
        AUTO(json_decref)
        json_t *document = must(json_pack("{s:O}", "lines", json_array_get(output, OUTPUT_LINES)));
        cli_print_json(document);
    } else
        print_lines(output, json);
    return follows ? follow(client, names, newest_in(output), json) : EXIT_SUCCESS;
}

int command_logs(const Invocation *invocation) {
    static const struct option options[] = {
        {"follow", no_argument, NULL, 'f'},
        {"lines", required_argument, NULL, 'n'},
        {"json", no_argument, NULL, 'j'},
        {0},
    };
    uint64_t at_most = UINT32_MAX;
    bool follows = false;
    bool json = false;

    for (int option; (option = cli_next_option(invocation, "fn:", options)) != -1;)
        if (option != 'n')
            *(option == 'j' ? &json : &follows) = true;
        else if (parse_unsigned(optarg, UINT32_MAX, &at_most) < 0)
            return cli_usage_error(invocation, "'%s' is not a number of lines", optarg);
    return show_logs(invocation, (uint32_t)at_most, follows, json);
}
