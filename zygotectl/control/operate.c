/* zygotectl start, stop, restart, kill and reload. */
#include <limits.h>
#include <signal.h>

#include "common/log.h"
#include "common/parse.h"
#include "zygotectl/control/remote.h"

static int operate(const Invocation *invocation, const char *method, bool starts) {
    static const struct option options[] = {{"no-wait", no_argument, NULL, 'n'}, {0}};
    bool wait = true;
    int status = EXIT_SUCCESS;
    Error error;

    while (cli_next_option(invocation, "", options) != -1)
        wait = false;
    cli_expect_operands(invocation, 1, INT_MAX);

    AUTO(client_free) Client *client = remote_connect(invocation);
    AUTO(json_decref) json_t *changed = starts ? remote_changed_files(client) : NULL;
    remote_warn_of_changed_files(changed);
    /* The service's own timeouts bound the wait. */
    if (wait)
        client_set_timeout(client, USEC_INFINITY);
    bool are_several_stops = !starts && invocation->argv[optind + 1];
    /* All are told to stop first, so that their stop timeouts run at the same time. */
    for (char **name = invocation->argv + optind; wait && are_several_stops && *name; name++)
        if (client_call(client, "GetService", NULL, &error, "s", *name) >= 0)
            (void)client_call(client, method, NULL, &error, "sb", *name, false);
    for (char **name = invocation->argv + optind; *name; name++) {
        int r = client_call(client, method, NULL, &error, "sb", *name, wait);
        if (r < 0)
            status = remote_fail(r, &error);
    }
    return status;
}

int command_start(const Invocation *invocation) {
    return operate(invocation, "StartService", true);
}

int command_stop(const Invocation *invocation) {
    return operate(invocation, "StopService", false);
}

int command_restart(const Invocation *invocation) {
    return operate(invocation, "RestartService", true);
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

static void print_report(const json_t *report, bool dry_run) {
    const json_t *changes = json_object_get(report, "changes");
    size_t index;
    json_t *line;

    json_array_foreach(json_object_get(report, "warnings"), index, line)
        log_warning("%s", json_string_value(line));
    json_array_foreach(changes, index, line)
        printf("%s%s\n", dry_run ? "would " : "", json_string_value(line));
    if (json_array_size(changes) == 0)
        puts("No changes.");
}

int command_reload(const Invocation *invocation) {
    static const struct option options[] = {
        {"dry-run", no_argument, NULL, 'n'},
        {"json", no_argument, NULL, 'j'},
        {0},
    };
    AUTO(json_decref) json_t *report = NULL;
    bool dry_run = false;
    bool json = false;
    Error error;

    for (int option; (option = cli_next_option(invocation, "", options)) != -1;)
        *(option == 'j' ? &json : &dry_run) = true;
    cli_expect_operands(invocation, 0, 0);

    AUTO(client_free) Client *client = remote_connect(invocation);
    int r = client_call(client, "Reload", &report, &error, "b", dry_run);
    if (r < 0)
        return remote_fail(r, &error);

    must_succeed(json_object_set_new(report, "applied", json_boolean(!dry_run)));
    if (json)
        cli_print_json(report);
    else
        print_report(report, dry_run);
    return EXIT_SUCCESS;
}
