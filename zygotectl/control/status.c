/* zygotectl status: gathers what there is to say of the supervisor, its services and their apps. */
#include "common/control/control.h"
#include "zygotectl/control/health.h"
#include "zygotectl/control/remote.h"
#include "zygotectl/control/status-text.h"

#define LAST_LINES 5

/* Someone who may not read the output gets the status without it. */
static void add_last_lines(Client *client, json_t *service) {
    const char *state = json_text_at(service, "state");
    AUTO(json_decref) json_t *logs = NULL;
    size_t index;
    json_t *line;

    if ((!text_equal(state, "failed") && !text_equal(state, "restarting")) ||
        json_flag_at(service, "succeeded") ||
        client_call(client, "GetLastLines", &logs, NULL, "su", json_text_at(service, "name"),
                    LAST_LINES) < 0)
        return;
    json_t *lines = must(json_array());
    json_array_foreach(logs, index, line)
        must_succeed(json_array_append(lines, json_array_get(line, 2)));
    must_succeed(json_object_set_new(service, "last_lines", lines));
}

/* None for someone who may not read them. */
static json_t *fetch_app_crashes(Client *client) {
    AUTO(json_decref) json_t *records = NULL;
    json_t *of_apps = must(json_array());
    size_t index;
    json_t *record;

    (void)client_call(client, "ListCrashes", &records, NULL, "");
    json_array_foreach(records, index, record)
        if (text_equal(json_text_at(record, "role"), "app"))
            must_succeed(json_array_append(of_apps, record));
    return of_apps;
}

/* Moves what a zygote says of slow starts out of its facts, and to whom it concerns. */
static void sort_out_slow_starts(json_t *status, json_t *zygote) {
    json_t *facts = json_object_get(zygote, "facts");
    json_t *counts = must(json_object());
    const char *name;
    json_t *value;
    void *next;

    json_object_foreach_safe(facts, next, name, value) {
        const char *reason = text_after(name, CONTROL_FACT_SLOW_STARTS);
        const char *service_name = text_after(name, CONTROL_FACT_SLOW_SERVICE);
        json_t *service = service_name ? status_find_service(status, service_name) : NULL;

        if (reason)
            must_succeed(json_object_set_new(
                counts, reason, json_integer(strtoll(json_string_value(value), NULL, 10))));
        if (service && json_string_length(value) > 0 &&
            text_equal(json_text_at(service, "forked_by"), json_text_at(zygote, "name")))
            must_succeed(json_object_set(service, "slow_start", value));
        if (reason || service_name)
            (void)json_object_del(facts, name);
    }
    must_succeed(json_object_set_new(zygote, "slow_starts", counts));
}

/* Appends the items that have the word for their name or their pid, and says if there was any. */
static bool select_named(const json_t *items, const char *word, json_t *selected) {
    bool found = false;
    size_t index;
    json_t *item;

    json_array_foreach(items, index, item) {
        auto_free char *pid = must(text_format("%lld", json_number_at(item, "pid")));
        if (!text_equal(json_text_at(item, "name"), word) &&
            (!text_equal(pid, word) || text_equal(pid, "0")))
            continue;
        must_succeed(json_array_append(selected, item));
        found = true;
    }
    return found;
}

static int explain_absence(Client *client, const char *word, Error *error) {
    AUTO(json_decref) json_t *crashes = fetch_app_crashes(client);
    AUTO(json_decref) json_t *own = must(json_array());

    /* Its error knows the nearest name. */
    if (!select_named(crashes, word, own))
        return client_call(client, "GetService", NULL, error, "s", word);
    const json_t *last = json_array_get(own, json_array_size(own) - 1);
    return error_set(error, ESRCH, "the app %s is not running; last crash: %s%s",
                     json_text_at(last, "name"), json_text_at(last, "reason"),
                     remote_point_to(json_number_at(last, "id")).text);
}

static int keep_only(Client *client, json_t *status, const json_t *all_apps, char *const *words,
                     Error *error) {
    AUTO(json_decref) json_t *services = must(json_array());
    AUTO(json_decref) json_t *apps = must(json_array());

    STRV_FOREACH(word, words) {
        bool found = select_named(json_object_get(status, "services"), word, services) ||
                     select_named(all_apps, word, apps);
        int r = found ? 0 : explain_absence(client, word, error);
        if (r < 0)
            return r;
    }
    must_succeed(json_object_set(status, "services", services));
    must_succeed(json_object_set(status, "apps", apps));
    return 0;
}

static int show_status(const Invocation *invocation, bool json, bool check) {
    bool has_names = optind < invocation->argc;
    AUTO(client_free) Client *client = remote_connect(invocation);
    AUTO(json_decref) json_t *status = NULL;
    AUTO(json_decref) json_t *apps = NULL;
    Error error;
    size_t index;
    json_t *service;

    int r = client_status(client, &status, &error);
    json_array_foreach(json_object_get(status, "services"), index, service)
        if (json_object_get(service, "abi"))
            sort_out_slow_starts(status, service);
    if (r >= 0 && (has_names || !json))
        r = client_call(client, "ListApps", &apps, &error, "");
    if (r >= 0 && has_names)
        r = keep_only(client, status, apps, invocation->argv + optind, &error);
    if (r < 0)
        return remote_fail(r, &error);

    json_array_foreach(json_object_get(status, "services"), index, service)
        add_last_lines(client, service);
    json_t *changed = remote_changed_files(client);
    must_succeed(json_object_set_new(status, "changed_files", changed));
    if (json)
        cli_print_json(status);
    else
        status_print(status, apps);

    /* So that the warnings on stderr come after the status, even in a pipe. */
    (void)fflush(stdout);
    if (!json)
        remote_warn_of_changed_files(changed);
    return check && !health_check(status, has_names) ? EXIT_FAILURE : EXIT_SUCCESS;
}

int command_status(const Invocation *invocation) {
    static const struct option options[] = {
        {"check", no_argument, NULL, 'c'},
        {"json", no_argument, NULL, 'j'},
        {0},
    };
    bool check = false;
    bool json = false;

    for (int option; (option = cli_next_option(invocation, "", options)) != -1;)
        *(option == 'j' ? &json : &check) = true;
    return show_status(invocation, json, check);
}
