/* zygotectl start, stop, restart, kill and reload. */
#include <limits.h>
#include <signal.h>

#include "common/parse.h"
#include "zygotectl/control/remote.h"

static int operate(const Invocation *invocation, const char *method) {
    static const struct option options[] = {{"no-wait", no_argument, NULL, 'n'}, {0}};
    bool wait = true;
    int status = EXIT_SUCCESS;
    Error error;

    while (cli_next_option(invocation, "", options) != -1)
        wait = false;
    cli_expect_operands(invocation, 1, INT_MAX);

    AUTO(client_free) Client *client = remote_connect(invocation);
    /* The service's own timeouts bound the wait. */
    if (wait)
        client_set_timeout(client, USEC_INFINITY);
    for (char **name = invocation->argv + optind; *name; name++) {
        int r = client_call(client, method, NULL, &error, "sb", *name, wait);
        if (r < 0)
            status = remote_fail(r, &error);
    }
    return status;
}

int command_start(const Invocation *invocation) {
    return operate(invocation, "StartService");
}

int command_stop(const Invocation *invocation) {
    return operate(invocation, "StopService");
}

int command_restart(const Invocation *invocation) {
    return operate(invocation, "RestartService");
}

int command_kill(const Invocation *invocation) {
    static const struct option options[] = {{"signal", required_argument, NULL, 's'}, {0}};
    int number = SIGKILL;
    int status = EXIT_SUCCESS;
    Error error;

    while (cli_next_option(invocation, "s:", options) != -1)
        if (parse_signal(optarg, &number) < 0)
            return cli_usage_error(invocation, "'%s' is not a signal; write SIGTERM, term or 15",
                                   optarg);
    cli_expect_operands(invocation, 1, INT_MAX);

    AUTO(client_free) Client *client = remote_connect(invocation);
    for (char **name = invocation->argv + optind; *name; name++) {
        int r = client_call(client, "KillService", NULL, &error, "si", *name, number);
        if (r < 0)
            status = remote_fail(r, &error);
    }
    return status;
}

static void print_changes(const json_t *changes, bool dry_run) {
    size_t index;
    json_t *change;

    json_array_foreach(changes, index, change)
        printf("%s%s\n", dry_run ? "would " : "", json_string_value(change));
    if (json_array_size(changes) == 0)
        puts("No service changes.");
}

int command_reload(const Invocation *invocation) {
    static const struct option options[] = {
        {"dry-run", no_argument, NULL, 'n'},
        {"json", no_argument, NULL, 'j'},
        {0},
    };
    AUTO(json_decref) json_t *changes = NULL;
    bool dry_run = false;
    bool json = false;
    Error error;

    for (int option; (option = cli_next_option(invocation, "", options)) != -1;)
        *(option == 'j' ? &json : &dry_run) = true;
    cli_expect_operands(invocation, 0, 0);

    AUTO(client_free) Client *client = remote_connect(invocation);
    int r = client_call(client, "Reload", &changes, &error, "b", dry_run);
    if (r < 0)
        return remote_fail(r, &error);

    AUTO(json_decref)
    json_t *document = must(json_pack("{s:b, s:O}", "applied", !dry_run, "changes", changes));
    if (json)
        cli_print_json(document);
    else
        print_changes(changes, dry_run);
    return EXIT_SUCCESS;
}
