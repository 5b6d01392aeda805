/* zygotectl status: each service, with what a zygote has forked below it. */
#include <stdarg.h>

#include "common/control/control.h"
#include "common/launch/accounts.h"
#include "zygotectl/control/health.h"
#include "zygotectl/control/remote.h"

#define LAST_LINES 5
/* Enough to see past the evidence of a hang, which the supervisor adds under its own pid. */
#define LINES_FETCHED 256
#define APPS_SHOWN 10
#define APP_NAME_WIDTH_MAX 30
#define BRANCH_WIDTH 3

typedef struct Tree {
    json_t *services;
    json_t *apps;
    int name_width;
} Tree;

/* Someone who may not read the output gets the status without it. */
static void add_last_lines(Client *client, json_t *service, json_int_t supervisor_pid) {
    const char *state = json_text_at(service, "state");
    AUTO(json_decref) json_t *logs = NULL;
    size_t index;
    json_t *line;

    if ((!text_equal(state, "failed") && !text_equal(state, "restarting")) ||
        client_call(client, "GetLogs", &logs, NULL, "su", json_text_at(service, "name"),
                    LINES_FETCHED) < 0)
        return;
    json_t *lines = must(json_array());
    json_array_foreach(logs, index, line)
        if (json_integer_value(json_array_get(line, 1)) != supervisor_pid)
            must_succeed(json_array_append(lines, json_array_get(line, 2)));
    while (json_array_size(lines) > LAST_LINES)
        must_succeed(json_array_remove(lines, 0));
    must_succeed(json_object_set_new(service, "last_lines", lines));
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

static PRINTF(3, 4) void print_detail(const char *indent, Colour colour, const char *format, ...) {
    va_list arguments;

    printf("%s%s", indent, cli_colour(colour));
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    printf("%s\n", cli_colour(COLOUR_RESET));
}

static void print_facts(json_t *service, const char *indent) {
    const char *separator = indent;
    const char *name;
    json_t *value;

    json_object_foreach(json_object_get(service, "facts"), name, value) {
        printf("%s%s%s: ", separator, cli_colour(COLOUR_DIM), name);
        cli_print_text(json_string_value(value));
        separator = ", ";
    }
    if (separator != indent)
        printf("%s\n", cli_colour(COLOUR_RESET));
}

static void print_preload(const json_t *service, const char *indent) {
    size_t n_loaded = 0;
    usec_t total = 0;
    size_t index;
    json_t *item;

    json_array_foreach(json_object_get(service, "preload"), index, item) {
        const char *failure = json_text_at(item, "error");
        total += (usec_t)json_number_at(item, "usec");
        n_loaded += failure[0] == '\0';
        if (failure[0] != '\0')
            print_detail(indent, COLOUR_YELLOW, "not preloaded: %s: %s", json_text_at(item, "name"),
                         failure);
        if (json_is_true(json_object_get(item, "stale")))
            print_detail(indent, COLOUR_YELLOW,
                         "stale: %s has changed on disk; 'zygotectl restart %s' loads it again",
                         json_text_at(item, "changed_file"), json_text_at(service, "name"));
    }
    if (n_loaded > 0)
        print_detail(indent, COLOUR_DIM, "preloaded: %zu in %s", n_loaded, usec_format(total).text);
}

static void print_slow_starts(json_t *service, const char *indent) {
    AUTO_DONE(strv_builder_done) StrvBuilder counts = {0};
    const char *reason;
    json_t *count;

    if (json_object_get(service, "slow_start"))
        print_detail(indent, COLOUR_YELLOW, "started without the preload: %s",
                     json_text_at(service, "slow_start"));
    json_object_foreach(json_object_get(service, "slow_starts"), reason, count)
        strv_addf(&counts, "%s %lld", reason, json_integer_value(count));
    if (counts.count == 0)
        return;
    auto_free char *list = must_join(&counts, ", ");
    print_detail(indent, COLOUR_YELLOW, "slow starts: %s; 'zygotectl run --explain' says why",
                 list);
}

static void print_details(json_t *service, const char *indent) {
    const char *reason = json_text_at(service, "reason");
    const char *cause = json_text_at(service, "cause");
    const char *says = json_text_at(service, "status_text");
    size_t index;
    json_t *line;

    if (reason[0] != '\0')
        print_detail(indent, remote_state_colour(json_text_at(service, "state")), "%s", reason);
    else if (cause[0] != '\0' && !text_equal(cause, "boot"))
        print_detail(indent, COLOUR_RESET, "cause: %s", cause);
    if (says[0] != '\0')
        print_detail(indent, COLOUR_RESET, "says: %s", says);
    print_facts(service, indent);
    print_preload(service, indent);
    print_slow_starts(service, indent);
    if (json_number_at(service, "dropped_lines") > 0)
        print_detail(indent, COLOUR_YELLOW, "%lld lines of output were dropped",
                     json_number_at(service, "dropped_lines"));
    json_array_foreach(json_object_get(service, "last_lines"), index, line)
        print_detail(indent, COLOUR_DIM, "> %s", json_string_value(line));
}

static void print_heading(const json_t *service, int width) {
    const char *state = json_text_at(service, "state");
    usec_t next_start = (usec_t)json_number_at(service, "next_start_monotonic");
    usec_t age = usec_since(usec_now(), (usec_t)json_number_at(service, "since_monotonic"));

    printf("%s%-*s%s  %s%-11s%s", cli_colour(COLOUR_BOLD), width, json_text_at(service, "name"),
           cli_colour(COLOUR_RESET), cli_colour(remote_state_colour(state)), state,
           cli_colour(COLOUR_RESET));
    if (json_number_at(service, "pid") > 0)
        printf(" pid %lld,", json_number_at(service, "pid"));
    printf(" for %s",
           usec_format(age - age % (age < USEC_PER_SEC ? USEC_PER_MSEC : USEC_PER_SEC)).text);
    if (next_start > 0)
        printf(", next start in %s", usec_format(usec_until(next_start)).text);
    if (json_number_at(service, "starts") > 1)
        printf(", started %lld times", json_number_at(service, "starts"));
    if (json_object_get(service, "abi"))
        printf(", %lld-bit (%s)%s", json_number_at(service, "abi"),
               json_text_at(service, "abi_list"),
               json_is_true(json_object_get(service, "emulated")) ? ", emulated" : "");
    putchar('\n');
}

static void print_app(const json_t *app, int width) {
    auto_free char *user = must(account_user_name((uid_t)json_number_at(app, "uid")));
    const char *owner = json_text_at(app, "owner");

    printf("%-*s  %-11s pid %lld, user ", width, json_text_at(app, "name"), "app",
           json_number_at(app, "pid"));
    cli_print_text(user);
    printf("%s%s\n", owner[0] != '\0' ? ", for " : "", owner);
}

/* The items whose key has this value. */
static json_t *select_by(const json_t *items, const char *key, const char *value) {
    json_t *selected = must(json_array());
    size_t index;
    json_t *item;

    json_array_foreach(items, index, item)
        if (text_equal(json_text_at(item, key), value))
            must_succeed(json_array_append(selected, item));
    return selected;
}

static void print_service(const Tree *tree, json_t *service, const char *indent, int width) {
    const char *name = json_text_at(service, "name");
    bool is_zygote = json_object_get(service, "abi");
    AUTO(json_decref)
    json_t *forked = is_zygote ? select_by(tree->services, "forked_by", name) : NULL;
    AUTO(json_decref) json_t *apps = is_zygote ? select_by(tree->apps, "zygote", name) : NULL;
    size_t n_forked = json_array_size(forked);
    size_t n_apps = json_array_size(apps);
    size_t n_branches = n_forked + MIN(n_apps, APPS_SHOWN + 1);

    auto_free char *detail_indent =
        must(text_format("%s%s", indent, n_branches > 0 ? "│    " : "     "));
    print_heading(service, width);
    print_details(service, detail_indent);
    for (size_t i = 0; i < n_branches; i++) {
        bool is_last = i + 1 == n_branches;
        auto_free char *deeper = must(text_format("%s%s", indent, is_last ? "   " : "│  "));
        printf("%s%s ", indent, is_last ? "└─" : "├─");
        if (i < n_forked)
            print_service(tree, json_array_get(forked, i), deeper, width - BRANCH_WIDTH);
        else if (i < n_forked + APPS_SHOWN)
            print_app(json_array_get(apps, i - n_forked), width - BRANCH_WIDTH);
        else
            printf("%zu more; 'zygotectl ps' lists them\n", n_apps - APPS_SHOWN);
    }
}

static void print_tree(const json_t *status, json_t *apps) {
    Tree tree = {json_object_get(status, "services"), apps};
    size_t index;
    json_t *each;

    printf("%s (supervisor pid %lld)\n", json_text_at(status, "status_text"),
           json_number_at(status, "pid"));
    if (!text_equal(json_text_at(status, "containment"), "cgroup"))
        print_detail("", COLOUR_DIM,
                     "No cgroup was delegated: using process groups and a subreaper.");
    json_array_foreach(json_object_get(status, "troubles"), index, each)
        print_detail("", COLOUR_RED, "%s", json_string_value(each));
    if (json_number_at(status, "dropped_lines") > 0)
        print_detail("", COLOUR_YELLOW, "%lld log lines were dropped.",
                     json_number_at(status, "dropped_lines"));
    if (json_number_at(status, "rescue_level") + json_number_at(status, "reboots") > 0)
        print_detail("", COLOUR_YELLOW, "Rescue steps taken: %lld. Reboots counted: %lld.",
                     json_number_at(status, "rescue_level"), json_number_at(status, "reboots"));
    putchar('\n');

    json_array_foreach(tree.services, index, each)
        tree.name_width =
            MAX(tree.name_width, (int)strlen(json_text_at(each, "name")) + BRANCH_WIDTH);
    json_array_foreach(apps, index, each)
        tree.name_width =
            MAX(tree.name_width,
                MIN((int)strlen(json_text_at(each, "name")), APP_NAME_WIDTH_MAX) + BRANCH_WIDTH);
    json_array_foreach(tree.services, index, each)
        if (!status_find_service(status, json_text_at(each, "forked_by")))
            print_service(&tree, each, "", tree.name_width);
}

static int keep_only(Client *client, json_t *status, char *const *names, Error *error) {
    AUTO(json_decref) json_t *kept = must(json_array());

    for (; *names; names++) {
        /* For its error, which knows the nearest name. */
        int r = client_call(client, "GetService", NULL, error, "s", *names);
        if (r < 0)
            return r;
        (void)json_array_append(kept, status_find_service(status, *names));
    }
    must_succeed(json_object_set(status, "services", kept));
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
    if (r >= 0 && has_names)
        r = keep_only(client, status, invocation->argv + optind, &error);
    if (r >= 0 && !json)
        r = client_call(client, "ListApps", &apps, &error, "");
    if (r < 0)
        return remote_fail(r, &error);

    json_array_foreach(json_object_get(status, "services"), index, service)
        add_last_lines(client, service, json_number_at(status, "pid"));
    json_t *changed = remote_changed_files(client);
    must_succeed(json_object_set_new(status, "changed_files", changed));
    if (json)
        cli_print_json(status);
    else
        print_tree(status, apps);

    /* What follows comes last on a terminal, and in a pipe too. */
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
