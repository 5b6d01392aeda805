/* zygotectl crashes: the records, from the supervisor or from its state directory. */
#include <time.h>

#include "common/log.h"
#include "common/parse.h"
#include "common/paths.h"
#include "supervisor/crash/directory.h"
#include "zygotectl/control/layout.h"
#include "zygotectl/control/remote.h"

#define NAME_WIDTH_MAX 20
#define FIELD_INDENT "           "

typedef struct DateText {
    char text[48];
} DateText;

static DateText date_of(const json_t *record, bool in_full) {
    time_t seconds = (time_t)((usec_t)json_number_at(record, "time") / USEC_PER_SEC);
    struct tm local = {0};
    DateText date = {""};

    localtime_r(&seconds, &local);
    if (!in_full)
        strftime(date.text, sizeof(date.text), "%b %d %H:%M:%S", &local);
    else
        strftime(date.text, sizeof(date.text), "%Y-%m-%d %H:%M:%S %z", &local);
    return date;
}

static bool is_unsaved(const json_t *record) {
    return json_is_false(json_object_get(record, "saved"));
}

static char *summarise(const json_t *record) {
    AUTO_DONE(strv_builder_done) StrvBuilder parts = {0};

    strv_add(&parts, json_text_at(record, "reason"));
    if (json_object_get(record, "escalation"))
        strv_addf(&parts, "then: %s", json_text_at(record, "escalation"));
    if (json_number_at(record, "unrecorded") > 0)
        strv_addf(&parts, "%lld more without a record", json_number_at(record, "unrecorded"));
    if (is_unsaved(record))
        strv_add(&parts, "not on disk yet");
    return must_join(&parts, "; ");
}

static void print_list(const json_t *records) {
    int id_width = (int)strlen("ID");
    int name_width = (int)strlen("NAME");
    const char *boot = NULL;
    size_t index;
    json_t *record;

    if (json_array_size(records) == 0) {
        puts("No crash records.");
        return;
    }
    json_array_foreach(records, index, record) {
        id_width = MAX(id_width, snprintf(NULL, 0, "%lld", json_number_at(record, "id")));
        name_width =
            MAX(name_width, MIN(layout_width(json_text_at(record, "name")), NAME_WIDTH_MAX));
    }
    fputs(cli_colour(COLOUR_BOLD), stdout);
    int margin = printf("%*s  %-15s  %-*s  ", id_width, "ID", "TIME", name_width, "NAME");
    printf("REASON%s\n", cli_colour(COLOUR_RESET));
    auto_free char *indent = must(text_format("%*s", margin, ""));

    json_array_foreach(records, index, record) {
        auto_free char *summary = summarise(record);
        if (boot && !text_equal(boot, json_text_at(record, "boot_id")))
            printf("%s-- reboot --%s\n", cli_colour(COLOUR_DIM), cli_colour(COLOUR_RESET));
        boot = json_text_at(record, "boot_id");
        int used = printf("%*lld  %-15s  %-*s  ", id_width, json_number_at(record, "id"),
                          date_of(record, false).text, name_width, json_text_at(record, "name"));
        layout_finish_line(used, indent, COLOUR_RESET, "%s", summary);
    }
}

static void print_label(const char *label) {
    printf("%s%10s%s ", cli_colour(COLOUR_BOLD), label, cli_colour(COLOUR_RESET));
}

#define print_field(label, ...) \
    (print_label(label),        \
     layout_finish_line(layout_width(FIELD_INDENT), FIELD_INDENT, COLOUR_RESET, __VA_ARGS__))

static DurationText duration_at(const json_t *record, const char *key) {
    usec_t duration = (usec_t)json_number_at(record, key);
    return usec_format(duration - duration % USEC_PER_MSEC);
}

static void print_process(const json_t *record) {
    AUTO_DONE(strv_builder_done) StrvBuilder parts = {0};

    strv_addf(&parts, "%s %s", json_text_at(record, "role"), json_text_at(record, "name"));
    if (json_object_get(record, "pid"))
        strv_addf(&parts, "pid %lld", json_number_at(record, "pid"));
    if (json_object_get(record, "uid"))
        strv_addf(&parts, "uid %lld", json_number_at(record, "uid"));
    if (json_object_get(record, "abi"))
        strv_addf(&parts, "%lld-bit", json_number_at(record, "abi"));
    if (json_object_get(record, "zygote"))
        strv_addf(&parts, "forked by %s", json_text_at(record, "zygote"));
    if (json_object_get(record, "owner"))
        strv_addf(&parts, "for %s", json_text_at(record, "owner"));
    strv_addf(&parts, "after %s", duration_at(record, "ran_for").text);
    auto_free char *text = must_join(&parts, ", ");
    print_field("Process:", "%s", text);
}

static void print_end(const json_t *record) {
    AUTO_DONE(strv_builder_done) StrvBuilder parts = {0};

    if (json_object_get(record, "status"))
        print_field("Status:", "%lld", json_number_at(record, "status"));
    if (!json_object_get(record, "signal"))
        return;
    strv_add(&parts, json_text_at(record, "signal"));
    if (json_object_get(record, "signal_code"))
        strv_add(&parts, json_text_at(record, "signal_code"));
    if (json_object_get(record, "fault_address"))
        strv_addf(&parts, "fault address %s", json_text_at(record, "fault_address"));
    strv_add(&parts, json_flag_at(record, "core_dumped") ? "core dumped" : "no core");
    auto_free char *text = must_join(&parts, ", ");
    print_field("Signal:", "%s", text);
}

static void print_sequel(const json_t *record) {
    const json_t *members = json_object_get(record, "cascade");
    json_int_t size = json_number_at(record, "cascade_size");

    if (json_object_get(record, "escalation"))
        print_field("Limit:", "%s; then: %s", json_text_at(record, "escalation_reason"),
                    json_text_at(record, "escalation"));
    if (size > 0)
        print_field("Cascade:", "%s %s%s",
                    json_flag_at(record, "cascade_restarts") ? "restarted" : "stopped",
                    json_text_at(record, "name"), size > 1 ? ", and with it:" : " alone");
    layout_print_cascade(FIELD_INDENT, members);
    if (size > (json_int_t)json_array_size(members))
        printf(FIELD_INDENT "and %lld more\n", size - (json_int_t)json_array_size(members));
    if (json_number_at(record, "first") > 0)
        print_field("Loop:", "repeat %lld of record %lld", json_number_at(record, "repeat"),
                    json_number_at(record, "first"));
    else if (json_number_at(record, "loop") > 0)
        print_field("Before:", "other crashes of it, from record %lld on",
                    json_number_at(record, "loop"));
    if (json_number_at(record, "unrecorded") > 0)
        print_field("Then:", "%lld more crashes came too fast for a record each",
                    json_number_at(record, "unrecorded"));
}

/* Other people's lines are not wrapped. */
static void print_lines(const char *title, const json_t *lines) {
    size_t index;
    json_t *line;

    if (json_array_size(lines) > 0)
        printf("\n%s%s%s\n", cli_colour(COLOUR_BOLD), title, cli_colour(COLOUR_RESET));
    json_array_foreach(lines, index, line)
        printf("  %s\n", json_string_value(line));
}

static void print_record(const json_t *record) {
    size_t index;
    json_t *note;

    print_field("Record:", "%lld (%s)%s", json_number_at(record, "id"),
                json_text_at(record, "kind"), is_unsaved(record) ? ", not on disk yet" : "");
    print_field("Reason:", "%s", json_text_at(record, "reason"));
    print_process(record);
    print_field("Time:", "%s", date_of(record, true).text);
    print_field("Boot:", "%s, up for %s", json_text_at(record, "boot_id"),
                duration_at(record, "uptime").text);
    print_end(record);
    print_sequel(record);
    json_array_foreach(json_object_get(record, "notes"), index, note)
        print_field("Note:", "%s", json_string_value(note));
    print_lines("Last lines:", json_object_get(record, "last_lines"));
    print_lines("Backtrace:", json_object_get(record, "backtrace"));
}

/* As the supervisor would answer. An id of 0 is for the list. */
static int read_from_disk(const char *state_dir, uint64_t id, json_t **ret, Error *error) {
    auto_free char *path = must(text_format("%s/" CRASH_DIRECTORY, state_dir));
    AUTO(json_decref) json_t *summaries = must(json_array());
    AUTO(json_decref) json_t *records = NULL;
    uint64_t last_id;
    size_t index;
    json_t *record;

    if (access(state_dir, X_OK) < 0)
        return error_errno(error, errno, "cannot read %s", state_dir);
    /* "No crash records" about the wrong directory would send a search astray. */
    if (access(path, F_OK) < 0 && errno == ENOENT)
        return error_set(error, ENOENT,
                         "%s has no folder '" CRASH_DIRECTORY "': no supervisor has kept its "
                         "state there",
                         state_dir);
    int r = crash_directory_read(path, &records, &last_id, error);
    if (r < 0)
        return r;
    json_array_foreach(records, index, record) {
        json_t *shown = crash_number(record, "id") == id ? record : must(crash_summary(record));
        must_succeed(json_object_set_new(shown, "saved", json_true()));
        if (shown == record) {
            *ret = json_incref(record);
            return 0;
        }
        must_succeed(json_array_append_new(summaries, shown));
    }
    if (id > 0)
        return error_set(error, ENOENT, "there is no crash record %ju in %s", (uintmax_t)id, path);
    *ret = TAKE(summaries);
    return 0;
}

/* The records are wanted most when the supervisor has given up and exited. */
static int read_without_supervisor(const char *runtime_dir, uint64_t id, json_t **ret,
                                   Error *error) {
    auto_free char *state_dir = must(state_dir_for(runtime_dir));

    if (access(state_dir, F_OK) < 0)
        return error_set(
            error, ECONNREFUSED,
            "no supervisor is running in %s; name its state directory with --state-dir",
            runtime_dir);
    log_info("no supervisor is running, so these are the records in %s", state_dir);
    return read_from_disk(state_dir, id, ret, error);
}

static int fetch(const char *runtime_dir, uint64_t id, json_t **ret, Error *error) {
    AUTO(client_free) Client *client = NULL;

    int r = client_connect(runtime_dir, &client, error);
    if (r < 0)
        return r == -ECONNREFUSED ? read_without_supervisor(runtime_dir, id, ret, error) : r;
    return id > 0 ? client_call(client, "GetCrash", ret, error, "t", id)
                  : client_call(client, "ListCrashes", ret, error, "");
}

int command_crashes(const Invocation *invocation) {
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'},
        {"state-dir", required_argument, NULL, 'd'},
        {0},
    };
    AUTO(json_decref) json_t *found = NULL;
    const char *state_dir = NULL;
    bool json = false;
    uint64_t id = 0;
    Error error;

    for (int option; (option = cli_next_option(invocation, "", options)) != -1;)
        if (option == 'j')
            json = true;
        else
            state_dir = optarg;
    cli_expect_operands(invocation, 0, 1);
    const char *word = invocation->argv[optind];
    if (word && (parse_unsigned(word, INT64_MAX, &id) < 0 || id == 0))
        return cli_usage_error(invocation, "'%s' is not an ID; 'zygotectl crashes' lists them",
                               word);

    int r = state_dir ? read_from_disk(state_dir, id, &found, &error)
                      : fetch(invocation->runtime_dir, id, &found, &error);
    if (r < 0)
        return remote_fail(r, &error);
    AUTO(json_decref) json_t *document = must(json_pack("{s:O}", "crashes", found));
    if (json)
        cli_print_json(id > 0 ? found : document);
    else
        (id > 0 ? print_record : print_list)(found);
    return EXIT_SUCCESS;
}
