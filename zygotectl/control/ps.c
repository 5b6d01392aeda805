/* zygotectl ps: the apps, and how much of their memory they share. */
#include "common/launch/accounts.h"
#include "common/process.h"
#include "zygotectl/control/layout.h"
#include "zygotectl/control/remote.h"

static json_int_t bytes_in_row(const char *rollup, const char *row) {
    const char *found = strstr(rollup, row);
    return found ? strtoll(found + strlen(row), NULL, 10) * 1024 : 0;
}

/* The figures are null for a process that the caller may not inspect. */
static void add_details(json_t *app) {
    auto_free char *user = must(account_user_name((uid_t)json_number_at(app, "uid")));
    char rollup[2048] = "";
    bool readable =
        proc_read((pid_t)json_number_at(app, "pid"), "smaps_rollup", rollup, sizeof(rollup)) > 0;
    const struct {
        const char *key;
        json_int_t bytes;
    } figures[] = {
        {"shared_bytes",
         bytes_in_row(rollup, "\nShared_Clean:") + bytes_in_row(rollup, "\nShared_Dirty:")},
        {"private_bytes",
         bytes_in_row(rollup, "\nPrivate_Clean:") + bytes_in_row(rollup, "\nPrivate_Dirty:")},
        {"pss_bytes", bytes_in_row(rollup, "\nPss:")},
    };

    must_succeed(json_object_set_new(app, "user", cli_json_text(user)));
    for (size_t i = 0; i < ARRAY_SIZE(figures); i++)
        must_succeed(json_object_set_new(app, figures[i].key,
                                         readable ? json_integer(figures[i].bytes) : json_null()));
}

static void print_size(const json_t *app, const char *key) {
    if (json_is_null(json_object_get(app, key)))
        printf(" %7s", "-");
    else
        printf(" %6.1fM", (double)json_number_at(app, key) / (1024 * 1024));
}

static int column_width(const json_t *apps, const char *key, const char *title) {
    int width = layout_width(title);
    size_t index;
    json_t *app;

    json_array_foreach(apps, index, app)
        width = MAX(width, layout_width(json_text_at(app, key)));
    return width;
}

static void print_table(const json_t *apps) {
    int user_width = column_width(apps, "user", "USER");
    int zygote_width = column_width(apps, "zygote", "ZYGOTE");
    int owner_width = column_width(apps, "owner", "FOR");
    size_t index;
    json_t *app;

    printf("%s%7s %3s %-*s %7s %7s %-*s %-*s %s%s\n", cli_colour(COLOUR_BOLD), "PID", "ABI",
           user_width, "USER", "SHARED", "PRIVATE", zygote_width, "ZYGOTE", owner_width, "FOR",
           "NAME", cli_colour(COLOUR_RESET));
    json_array_foreach(apps, index, app) {
        auto_free char *user = must(text_escape(json_text_at(app, "user")));
        const char *owner = json_text_at(app, "owner");
        printf("%7lld %3lld %-*s", json_number_at(app, "pid"), json_number_at(app, "abi"),
               user_width, user);
        print_size(app, "shared_bytes");
        print_size(app, "private_bytes");
        printf(" %-*s %-*s %s\n", zygote_width, json_text_at(app, "zygote"), owner_width,
               owner[0] != '\0' ? owner : "-", json_text_at(app, "name"));
    }
}

int command_ps(const Invocation *invocation) {
    bool json = remote_wants_json(invocation);
    cli_expect_operands(invocation, 0, 0);
    AUTO(client_free) Client *client = remote_connect(invocation);
    AUTO(json_decref) json_t *apps = NULL;
    Error error;
    size_t index;
    json_t *app;

    int r = client_call(client, "ListApps", &apps, &error, "");
    if (r < 0)
        return remote_fail(r, &error);
    json_array_foreach(apps, index, app)
        add_details(app);

    AUTO(json_decref) json_t *document = must(json_pack("{s:O}", "apps", apps));
    if (json)
        cli_print_json(document);
    else
        print_table(apps);
    return EXIT_SUCCESS;
}
