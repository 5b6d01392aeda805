/* Crash records, which hold output and so are privileged, and how the last boot ended. */
#include "common/text.h"
#include "supervisor/bus/internal.h"

static int append_crash(sd_bus_message *reply, const CrashStore *store, const json_t *record,
                        json_t *fields) {
    int r = fields ? append_fields(reply, fields) : -ENOMEM;
    return r < 0 ? r
                 : sd_bus_message_append(reply, "{sv}", "Saved", "b",
                                         crash_store_has_saved(store, record));
}

static int fill_crashes(sd_bus_message *reply, const void *argument) {
    const CrashStore *store = argument;
    int r = 0;

    for (size_t i = 0; r >= 0 && i < json_array_size(store->records); i++) {
        const json_t *record = json_array_get(store->records, i);
        AUTO(json_decref) json_t *summary = crash_summary(record);
        r = sd_bus_message_open_container(reply, 'a', "{sv}");
        if (r >= 0)
            r = append_crash(reply, store, record, summary);
        if (r >= 0)
            r = sd_bus_message_close_container(reply);
    }
    return r;
}

static int list_crashes(Call *call, sd_bus_error *error) {
    return reply_with_array(call->message, "a{sv}", fill_crashes, host_crashes(call->host));
}

typedef struct CrashRequest {
    const CrashStore *store;
    json_t *record;
} CrashRequest;

static int fill_crash(sd_bus_message *reply, const void *argument) {
    const CrashRequest *request = argument;
    return append_crash(reply, request->store, request->record, request->record);
}

static int get_crash(Call *call, sd_bus_error *error) {
    CrashRequest request = {host_crashes(call->host)};
    uint64_t id;

    int r = sd_bus_message_read(call->message, "t", &id);
    if (r < 0)
        return r;
    request.record = crash_store_find(request.store, id);
    if (!request.record)
        return sd_bus_error_setf(error, BUS_ERROR_NO_SUCH_CRASH,
                                 "there is no crash record %ju%s; 'zygotectl crashes' lists them",
                                 (uintmax_t)id,
                                 id > 0 && id <= request.store->last_id ? " any longer" : "");
    return reply_with_array(call->message, "{sv}", fill_crash, &request);
}

int method_list_crashes(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return call_if_allowed(message, list_crashes);
}

int method_get_crash(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return call_if_allowed(message, get_crash);
}

static int append_if_any(sd_bus_message *message, const char *key, const char *text) {
    return text ? sd_bus_message_append(message, "{sv}", key, "s", text) : 0;
}

static int append_note(sd_bus_message *message, const CrashStore *store) {
    const BootNote *last = &store->last_note;
    bool is_same_boot = text_equal(last->boot_id, store->note.boot_id);
    auto_free char *text = boot_note_describe(last);

    int r = sd_bus_message_append(message, "{sv}{sv}{sv}{sv}", "Ending", "s",
                                  boot_note_ending(last), "Text", "s", text, "BootId", "s",
                                  last->boot_id, "SameBoot", "b", is_same_boot);
    if (r >= 0)
        r = append_if_any(message, "Service", last->reboot_for);
    if (r >= 0 && last->crash > 0)
        r = sd_bus_message_append(message, "{sv}", "Crash", "t", last->crash);
    return r < 0 || !is_same_boot ? r : append_if_any(message, "BootBefore", last->boot_before);
}

int append_last_boot(sd_bus_message *message, const Host *host) {
    const CrashStore *store = host_crashes(host);

    int r = sd_bus_message_open_container(message, 'a', "{sv}");
    if (r >= 0 && store->last_note.boot_id)
        r = append_note(message, store);
    if (r >= 0)
        r = append_if_any(message, "Watchdog", host_boot_status(host));
    return r < 0 ? r : sd_bus_message_close_container(message);
}
