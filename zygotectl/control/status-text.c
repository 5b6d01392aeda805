#include "zygotectl/control/status-text.h"

#include "common/launch/accounts.h"
#include "zygotectl/control/layout.h"
#include "zygotectl/control/remote.h"

#define APPS_SHOWN 10
#define APP_NAME_WIDTH_MAX 30
#define BRANCH_WIDTH 3
#define STATE_WIDTH 11
#define LAST_LINE_WIDTH_MAX 300

typedef struct Tree {
    json_t *services;
    json_t *apps;
    json_t *origins; /* its keys are those of the chains that have been shown */
    int name_width;
} Tree;

static PRINTF(3, 4) void print_detail(const char *indent, Colour colour, const char *format, ...) {
    auto_free char *text = must(text_format_rest(format));
    auto_free char *escaped = must(text_escape(text));
    auto_free char *deeper = must(text_format("%s  ", indent));

    fputs(indent, stdout);
    layout_finish_line(layout_width(indent), deeper, colour, "%s", escaped);
}

static void print_facts(json_t *service, const char *indent) {
    AUTO_DONE(strv_builder_done) StrvBuilder facts = {0};
    const char *name;
    json_t *value;

    json_object_foreach(json_object_get(service, "facts"), name, value)
        strv_addf(&facts, "%s: %s", name, json_string_value(value));
    auto_free char *list = must_join(&facts, ", ");
    if (facts.count > 0)
        print_detail(indent, COLOUR_DIM, "%s", list);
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
        if (json_flag_at(item, "stale"))
            print_detail(indent, COLOUR_YELLOW,
                         "stale: %s has changed on disk; 'zygotectl restart %s' loads it again",
                         json_text_at(item, "changed_file"), json_text_at(service, "name"));
    }
    if (n_loaded > 0)
        print_detail(indent, COLOUR_DIM, "preloaded: %zu in %s", n_loaded, usec_format(total).text);
}

static void print_copy(const json_t *service, const char *indent) {
    json_int_t pid = json_number_at(service, "copy_pid");

    if (pid > 0)
        print_detail(indent, COLOUR_DIM, "copy for a warm restart: pid %lld", pid);
    else if (json_flag_at(service, "warm_restart") &&
             text_equal(json_text_at(service, "state"), "running"))
        print_detail(indent, COLOUR_YELLOW,
                     "no copy for a warm restart: a start now would be cold");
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

/* A one-shot that has done its job is down as it should be. */
static const char *state_for_people(const json_t *service) {
    const char *state = json_text_at(service, "state");
    bool is_at_rest = text_equal(state, "stopped") || text_equal(state, "restarting");

    return is_at_rest && json_flag_at(service, "succeeded") && !json_flag_at(service, "held")
               ? "done"
               : state;
}

/* The first chain from an origin is shown whole, and of the others only their last link. */
static const char *shorten_chain(const Tree *tree, const char *chain) {
    const char *first = strstr(chain, " -> ");
    const char *last_but_one = first;

    if (!first)
        return chain;
    auto_free char *origin = must(strndup(chain, (size_t)(first - chain)));
    if (!json_object_get(tree->origins, origin)) {
        must_succeed(json_object_set_new(tree->origins, origin, json_true()));
        return chain;
    }
    for (const char *at = first, *next; (next = strstr(at + 1, " -> ")); at = next)
        last_but_one = at;
    return last_but_one;
}

static void print_why(const Tree *tree, const json_t *service, const char *indent) {
    const char *state = state_for_people(service);
    const char *reason = json_text_at(service, "reason");
    const char *cause = json_text_at(service, "cause");
    const char *crash = json_text_at(service, "last_crash_reason");
    CrashPointer pointer = remote_point_to(json_number_at(service, "last_crash"));
    bool is_down = reason[0] != '\0';
    bool is_usual =
        is_down ? text_equal(state, "done")
                : cause[0] == '\0' || text_equal(cause, "boot") || text_equal(cause, "its period");
    const char *why = is_down ? reason : cause;
    bool tells_of_crash = !is_usual && crash[0] != '\0' && text_ends_with(why, crash);

    if (!is_usual) {
        const char *shown = shorten_chain(tree, why);
        print_detail(indent, is_down ? remote_state_colour(state) : COLOUR_RESET, "%s%s%s%s",
                     is_down ? "" : "cause: ", shown == why ? "" : "...", shown,
                     tells_of_crash ? pointer.text : "");
    }
    if (crash[0] != '\0' && !tells_of_crash)
        print_detail(indent, COLOUR_YELLOW, "last crash: %s%s", crash, pointer.text);
    if (json_flag_at(service, "crash_looping"))
        print_detail(indent, COLOUR_RED, "in a crash loop: %lld crashes so far",
                     json_number_at(service, "crashes"));
}

static void print_notified(const json_t *service, const char *indent) {
    const char *says = json_text_at(service, "status_text");
    int number = (int)json_number_at(service, "status_errno");

    if (says[0] != '\0')
        print_detail(indent, COLOUR_RESET, "says: %s", says);
    if (number != 0)
        print_detail(indent, COLOUR_YELLOW, "says: error %d, %s", number, strerror(number));
}

static void print_last_line(const char *line, const char *indent) {
    size_t size = strnlen(line, LAST_LINE_WIDTH_MAX);

    while (size > 0 && (line[size] & 0xc0) == 0x80)
        size--;
    print_detail(indent, COLOUR_DIM, "> %.*s%s", (int)size, line, line[size] ? " [cut]" : "");
}

static void print_details(const Tree *tree, json_t *service, const char *indent) {
    const char *description = json_text_at(service, "description");
    json_int_t app_crash = json_number_at(service, "last_app_crash");
    size_t index;
    json_t *line;

    if (description[0] != '\0')
        print_detail(indent, COLOUR_DIM, "%s", description);
    print_why(tree, service, indent);
    print_notified(service, indent);
    if (app_crash > 0)
        print_detail(indent, COLOUR_YELLOW, "app %s%s",
                     json_text_at(service, "last_app_crash_reason"),
                     remote_point_to(app_crash).text);
    print_facts(service, indent);
    print_preload(service, indent);
    print_copy(service, indent);
    print_slow_starts(service, indent);
    if (json_number_at(service, "dropped_lines") > 0)
        print_detail(indent, COLOUR_YELLOW, "%lld lines of output were dropped",
                     json_number_at(service, "dropped_lines"));
    json_array_foreach(json_object_get(service, "last_lines"), index, line)
        print_last_line(json_string_value(line), indent);
}

static DurationText rounded(usec_t time) {
    return usec_format(time - time % (time < USEC_PER_SEC ? USEC_PER_MSEC : USEC_PER_SEC));
}

static DurationText age_of(const json_t *object) {
    return rounded(usec_since(usec_now(), (usec_t)json_number_at(object, "since_monotonic")));
}

/* "width" is what is left of the column of names, and "indent" is for any further line. */
static void print_row(const Tree *tree, const char *indent, const char *name, int width,
                      const char *state, const StrvBuilder *parts) {
    auto_free char *text = must_join(parts, ", ");
    auto_free char *escaped = must(text_escape(text));
    int margin = tree->name_width + STATE_WIDTH + 3;
    auto_free char *deeper = must(text_format("%s%*s", indent, margin - layout_width(indent), ""));
    int padding = MAX(width - layout_width(name), 0);

    printf("%s%s%*s%s  %s%-*s%s ", cli_colour(COLOUR_BOLD), name, padding, "",
           cli_colour(COLOUR_RESET),
           cli_colour(text_equal(state, "app") ? COLOUR_RESET : remote_state_colour(state)),
           STATE_WIDTH, state, cli_colour(COLOUR_RESET));
    layout_finish_line(margin + MAX(layout_width(name) - width, 0), deeper, COLOUR_RESET, "%s",
                       escaped);
}

static void print_heading(const Tree *tree, const json_t *service, const char *indent, int width) {
    AUTO_DONE(strv_builder_done) StrvBuilder parts = {0};
    usec_t next_start = (usec_t)json_number_at(service, "next_start_monotonic");

    if (json_flag_at(service, "reloading"))
        strv_add(&parts, "reloading");
    if (json_number_at(service, "pid") > 0)
        strv_addf(&parts, "pid %lld", json_number_at(service, "pid"));
    strv_addf(&parts, "for %s", age_of(service).text);
    if (next_start > 0)
        strv_addf(&parts, "next start in %s", rounded(usec_until(next_start)).text);
    if (json_number_at(service, "starts") > 1)
        strv_addf(&parts, "started %lld times", json_number_at(service, "starts"));
    if (json_object_get(service, "abi"))
        strv_addf(&parts, "%lld-bit (%s)", json_number_at(service, "abi"),
                  json_text_at(service, "abi_list"));
    if (json_flag_at(service, "emulated"))
        strv_add(&parts, "emulated");
    print_row(tree, indent, json_text_at(service, "name"), width, state_for_people(service),
              &parts);
}

/* One that stands alone is not shown under its zygote. */
static void print_app(const Tree *tree, const json_t *app, const char *indent, int width,
                      bool stands_alone) {
    AUTO_DONE(strv_builder_done) StrvBuilder parts = {0};
    auto_free char *user = must(account_user_name((uid_t)json_number_at(app, "uid")));
    const char *owner = json_text_at(app, "owner");

    if (json_flag_at(app, "stopping"))
        strv_add(&parts, "stopping");
    strv_addf(&parts, "pid %lld, user %s", json_number_at(app, "pid"), user);
    if (owner[0] != '\0')
        strv_addf(&parts, "for %s", owner);
    if (stands_alone)
        strv_addf(&parts, "%lld-bit, forked by %s %s ago", json_number_at(app, "abi"),
                  json_text_at(app, "zygote"), age_of(app).text);
    print_row(tree, indent, json_text_at(app, "name"), width, "app", &parts);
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
    print_heading(tree, service, detail_indent, width);
    print_details(tree, service, detail_indent);
    for (size_t i = 0; i < n_branches; i++) {
        bool is_last = i + 1 == n_branches;
        auto_free char *deeper = must(text_format("%s%s", indent, is_last ? "   " : "│  "));
        printf("%s%s ", indent, is_last ? "└─" : "├─");
        if (i < n_forked)
            print_service(tree, json_array_get(forked, i), deeper, width - BRANCH_WIDTH);
        else if (i < n_forked + APPS_SHOWN)
            print_app(tree, json_array_get(apps, i - n_forked), deeper, width - BRANCH_WIDTH,
                      false);
        else
            printf("%zu more; 'zygotectl ps' lists them\n", n_apps - APPS_SHOWN);
    }
}

static void print_last_boot(const json_t *last) {
    const char *ending = json_text_at(last, "ending");
    const char *title = json_flag_at(last, "same_boot") ? "Last run, in this boot" : "Last boot";

    if (ending[0] != '\0')
        print_detail("", text_equal(ending, "clean") ? COLOUR_DIM : COLOUR_YELLOW, "%s: %s.", title,
                     json_text_at(last, "text"));
    if (json_object_get(last, "boot_before"))
        print_detail("", COLOUR_DIM, "Last boot: %s.", json_text_at(last, "boot_before"));
    if (json_object_get(last, "watchdog"))
        print_detail("", COLOUR_YELLOW, "Before this boot, %s.", json_text_at(last, "watchdog"));
}

static void print_crash_count(const json_t *status) {
    json_int_t n_unrecorded = json_number_at(status, "unrecorded_crashes");
    const char *failure = json_text_at(status, "crash_records_error");

    if (json_number_at(status, "crash_records") > 0)
        print_detail("", COLOUR_DIM, "Crash records: %lld; 'zygotectl crashes' lists them.",
                     json_number_at(status, "crash_records"));
    if (n_unrecorded > 0)
        print_detail("", COLOUR_YELLOW, "Crashes that came too fast for a record: %lld.",
                     n_unrecorded);
    if (failure[0] != '\0')
        print_detail("", COLOUR_YELLOW, "Crash records are not being saved: %s", failure);
}

static void print_summary(const json_t *status) {
    size_t index;
    json_t *each;

    print_detail("", COLOUR_RESET, "%s (supervisor pid %lld)", json_text_at(status, "status_text"),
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
    print_last_boot(json_object_get(status, "last_boot"));
    print_crash_count(status);
    putchar('\n');
}

void status_print(const json_t *status, json_t *apps) {
    AUTO(json_decref) json_t *origins = must(json_object());
    Tree tree = {json_object_get(status, "services"), apps, origins};
    size_t index;
    json_t *each;

    print_summary(status);
    json_array_foreach(tree.services, index, each)
        tree.name_width =
            MAX(tree.name_width, layout_width(json_text_at(each, "name")) +
                                     (json_text_at(each, "forked_by")[0] ? BRANCH_WIDTH : 0));
    json_array_foreach(apps, index, each)
        tree.name_width =
            MAX(tree.name_width,
                MIN((int)strlen(json_text_at(each, "name")), APP_NAME_WIDTH_MAX) + BRANCH_WIDTH);
    json_array_foreach(tree.services, index, each)
        if (!status_find_service(status, json_text_at(each, "forked_by")))
            print_service(&tree, each, "", tree.name_width);
    json_array_foreach(json_object_get(status, "apps"), index, each)
        print_app(&tree, each, "", tree.name_width, true);
}
