/* What services and apps have written. It may hold anything, so all of this is privileged. */
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/bus/internal.h"

/* D-Bus takes no array of more than 64 MiB. */
#define REPLY_SIZE_MAX ((size_t)32 << 20)
#define ENTRY_OVERHEAD 256

typedef struct Selection {
    Lines lines;
    size_t first;
    uint64_t after;
    bool has_gap;             /* lines after that one have been forgotten */
    StrvBuilder with_clients; /* the words for apps whose clients took their output */
} Selection;

static void selection_done(Selection *selection) {
    lines_done(&selection->lines);
    strv_builder_done(&selection->with_clients);
}

static int select_from(Selection *selection, const Tail *tail, LineFilter filter) {
    filter.after = MAX(filter.after, selection->after);
    return lines_collect(&selection->lines, tail, filter);
}

/* Only where every line of a tail is wanted is a forgotten one known to be a gap. */
static int select_all_of(Selection *selection, const Tail *tail) {
    selection->has_gap |= tail->forgotten > selection->after;
    return select_from(selection, tail, (LineFilter){0});
}

/* An app that has ended, or an earlier run, has left its lines with the service. */
static int select_everywhere(Selection *selection, const Host *host, LineFilter filter) {
    bool takes_all = !filter.app && filter.pid == 0;
    int r = 0;

    VECTOR_FOREACH(Service, service, policy_services(host_policy(host))) {
        const Unit *unit = service_userdata(service);
        if (r >= 0)
            r = takes_all ? select_all_of(selection, &unit->log.tail)
                          : select_from(selection, &unit->log.tail, filter);
    }
    return r;
}

/* Returns whether the events know of such an app, which may have ended without a line. */
static bool look_in_history(const Host *host, const Target *target, bool *client_has_output) {
    bool is_known = false;

    VECTOR_FOREACH(Record, record, &host_history(host)->records)
        if (record->app && (target->pid > 0 ? record->pid == target->pid
                                            : text_equal(record->app, target->word))) {
            is_known = true;
            *client_has_output |= record->client_has_output;
        }
    return is_known;
}

/* Returns whether anything is known by that word. */
static int select_target(Selection *selection, Host *host, const char *word) {
    AUTO_DONE(target_done) Target target = {0};
    size_t n_before = selection->lines.count;
    bool client_has_output = false;

    int r = target_find(host, word, &target);
    if (r >= 0 && target.service && target.pid == 0)
        r = select_all_of(selection, &((const Unit *)service_userdata(target.service))->log.tail);
    else if (r >= 0)
        r = select_everywhere(selection, host,
                              (LineFilter){.app = target.pid > 0 ? NULL : word, target.pid});
    VECTOR_FOREACH(App, app, &target.apps) {
        r = r < 0 ? r : select_all_of(selection, &app->tail);
        client_has_output |= !app->has_output;
    }
    if (r < 0)
        return r;
    bool is_known = target.service || look_in_history(host, &target, &client_has_output);
    if (client_has_output)
        strv_add(&selection->with_clients, word);
    return is_known || target.apps.count > 0 || selection->lines.count > n_before;
}

static void keep_last(Selection *selection, size_t at_most) {
    Lines *lines = &selection->lines;
    size_t size = 0;

    lines_merge(lines);
    size_t limit = lines_last(lines, at_most);
    for (selection->first = lines->count; selection->first > limit; selection->first--) {
        const TailLine *line = &lines->items[selection->first - 1];
        size += ENTRY_OVERHEAD + strlen(line->writer) + strlen(line->text);
        if (size > REPLY_SIZE_MAX)
            break;
    }
    selection->has_gap |= selection->first > limit;
}

static int fill_tuples(sd_bus_message *reply, const void *argument) {
    const Selection *selection = argument;
    int r = 0;

    for (size_t i = selection->first; r >= 0 && i < selection->lines.count; i++) {
        const TailLine *line = &selection->lines.items[i];
        r = sd_bus_message_append(reply, "(tus)", line->time, line->pid, line->text);
    }
    return r;
}

static int reply_about_service(Call *call, bool only_latest_run, sd_bus_error *error) {
    AUTO_DONE(selection_done) Selection selection = {0};
    uint32_t at_most;

    int r = read_service(call->host, call->message, &call->service, error);
    if (r >= 0)
        r = sd_bus_message_read(call->message, "u", &at_most);
    if (r < 0)
        return r;
    const Unit *unit = service_userdata(call->service);
    r = select_from(&selection, &unit->log.tail,
                    only_latest_run ? unit_lines_of_run(unit) : (LineFilter){0});
    keep_last(&selection, at_most);
    return r < 0 ? r : reply_with_array(call->message, "(tus)", fill_tuples, &selection);
}

static int get_logs(Call *call, sd_bus_error *error) {
    return reply_about_service(call, false, error);
}

static int get_last_lines(Call *call, sd_bus_error *error) {
    return reply_about_service(call, true, error);
}

static int append_line(sd_bus_message *reply, const TailLine *line) {
    return sd_bus_message_append(reply, "a{sv}", 6, "Sequence", "t", line->sequence, "Realtime",
                                 "t", line->time, "Pid", "u", line->pid, "Name", "s", line->writer,
                                 "IsApp", "b", line->is_of_app, "Text", "s", line->text);
}

static int reply_with_output(Call *call, const Selection *selection) {
    AUTO(sd_bus_message_unref) sd_bus_message *reply = NULL;

    int r = sd_bus_message_new_method_return(call->message, &reply);
    if (r >= 0)
        r = sd_bus_message_open_container(reply, 'r', "tbaa{sv}as");
    if (r >= 0)
        r = sd_bus_message_append(reply, "tb", host_last_line(call->host), selection->has_gap);
    if (r >= 0)
        r = sd_bus_message_open_container(reply, 'a', "a{sv}");
    for (size_t i = selection->first; r >= 0 && i < selection->lines.count; i++)
        r = append_line(reply, &selection->lines.items[i]);
    if (r >= 0)
        r = sd_bus_message_close_container(reply);
    if (r >= 0)
        r = sd_bus_message_append_strv(reply, selection->with_clients.items);
    if (r >= 0)
        r = sd_bus_message_close_container(reply);
    return r < 0 ? r : sd_bus_send(NULL, reply, NULL);
}

/* It is both the handler and, while it waits, the check. */
static int get_output(Call *call, sd_bus_error *error) {
    AUTO_DONE(selection_done) Selection selection = {0};
    auto_strv char **words = NULL;
    uint32_t at_most;
    int wait;

    if (call->check && call->last_line == host_last_line(call->host))
        return 0;
    int r = sd_bus_message_rewind(call->message, true);
    if (r >= 0)
        r = sd_bus_message_read_strv(call->message, &words);
    if (r >= 0)
        r = sd_bus_message_read(call->message, "tub", &selection.after, &at_most, &wait);
    if (r < 0)
        return r;
    selection.after = MAX(selection.after, call->last_line);
    call->last_line = host_last_line(call->host);

    if (strv_length(words) == 0)
        r = select_everywhere(&selection, call->host, (LineFilter){0});
    STRV_FOREACH(word, words) {
        r = r < 0 ? r : select_target(&selection, call->host, word);
        /* Whoever waits may be waiting for an app to start again. */
        if (r == 0 && !wait)
            return error_no_target(call->host, word, error);
    }
    if (r < 0)
        return r;
    call->check = wait && selection.lines.count == 0 ? get_output : NULL;
    if (call->check)
        return 0;
    keep_last(&selection, at_most);
    r = reply_with_output(call, &selection);
    return r < 0 ? r : CALL_ANSWERED;
}

int method_get_logs(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return call_if_allowed(message, get_logs);
}

int method_get_last_lines(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return call_if_allowed(message, get_last_lines);
}

int method_get_output(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return call_if_allowed(message, get_output);
}
