/* zygotectl logs: what a service has said. */
#include "common/parse.h"
#include "zygotectl/control/remote.h"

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
