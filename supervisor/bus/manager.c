/* The manager object. */
#include "common/build-config.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/bus/internal.h"

static Host *host_of(void *connection) {
    return ((Connection *)connection)->bus->host;
}

static int get_property(sd_bus *wire, const char *path, const char *interface, const char *property,
                        sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const Host *host = host_of(userdata);
    const Policy *policy = host_policy(host);

    if (text_equal(property, "Version"))
        return sd_bus_message_append(reply, "s", PROJECT_VERSION);
    if (text_equal(property, "Pid"))
        return sd_bus_message_append(reply, "u", getpid());
    if (text_equal(property, "Booted"))
        return sd_bus_message_append(reply, "b", policy_has_booted(policy));
    if (text_equal(property, "ShuttingDown"))
        return sd_bus_message_append(reply, "b", policy_is_shutting_down(policy));
    if (text_equal(property, "StatusText"))
        return append_text(reply, host_status_text(host));
    if (text_equal(property, "Containment"))
        return append_text(reply, host_containment(host));
    if (text_equal(property, "RescueLevel"))
        return sd_bus_message_append(reply, "u", policy_rescue_state(policy).level);
    if (text_equal(property, "Reboots"))
        return sd_bus_message_append(reply, "u", policy_rescue_state(policy).reboots);
    if (text_equal(property, "LastBoot"))
        return append_last_boot(reply, host);
    if (text_equal(property, "CrashRecords"))
        return sd_bus_message_append(reply, "u",
                                     (uint32_t)json_array_size(host_crashes(host)->records));
    if (text_equal(property, "UnrecordedCrashes"))
        return sd_bus_message_append(reply, "t", host_crashes(host)->n_unrecorded);
    if (text_equal(property, "CrashRecordsError"))
        return append_text(reply,
                           host_crashes(host)->is_failing ? host_crashes(host)->failure.text : "");
    return sd_bus_message_append(reply, "t", host_dropped_lines(host));
}

static int get_troubles(sd_bus *wire, const char *path, const char *interface, const char *property,
                        sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    auto_strv char **troubles = NULL;

    int r = host_troubles(host_of(userdata), &troubles);
    if (r >= 0)
        r = sd_bus_message_open_container(reply, 'a', "s");
    if (r >= 0)
        r = append_texts(reply, troubles);
    return r < 0 ? r : sd_bus_message_close_container(reply);
}

static int fill_services(sd_bus_message *reply, const void *policy) {
    int r = 0;

    VECTOR_FOREACH(Service, service, policy_services(policy)) {
        const Unit *unit = service_userdata(service);
        auto_free char *path = NULL;
        if (r >= 0)
            r = service_path(service, &path);
        if (r >= 0)
            r = sd_bus_message_append(reply, "(ssuo)", service_name(service),
                                      service_state_names[service_status(service).state],
                                      unit->main.process.pid, path);
    }
    return r;
}

static int method_list_services(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return reply_with_array(message, "(ssuo)", fill_services, host_policy(host_of(userdata)));
}

static int method_get_service(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    auto_free char *path = NULL;
    Service *service;

    int r = read_service(host_of(userdata), message, &service, error);
    if (r >= 0)
        r = service_path(service, &path);
    return r < 0 ? r : sd_bus_reply_method_return(message, "o", path);
}

static int append_app(sd_bus_message *reply, const App *app) {
    return sd_bus_message_append(
        reply, "a{sv}", 8, "Pid", "u", app->tracked.process.pid, "Name", "s", app->name, "Uid", "u",
        app->uid, "Abi", "u", unit_abi_bits(app->zygote), "Zygote", "s", unit_name(app->zygote),
        "Owner", "s", app->owner ? unit_name(app->owner) : "", "SinceMonotonic", "t",
        app->started_at, "Stopping", "b", app->end != APP_END_UNASKED);
}

static int fill_apps(sd_bus_message *reply, const void *policy) {
    int r = 0;

    VECTOR_FOREACH(Service, service, policy_services(policy)) {
        const Unit *unit = service_userdata(service);
        for (size_t i = 0; r >= 0 && i < unit->apps.count; i++)
            r = append_app(reply, unit->apps.items[i]);
    }
    return r;
}

static int method_list_apps(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return reply_with_array(message, "a{sv}", fill_apps, host_policy(host_of(userdata)));
}

typedef struct EventsRequest {
    const History *history;
    uint64_t after;
} EventsRequest;

static int fill_events(sd_bus_message *reply, const void *argument) {
    const EventsRequest *request = argument;
    int r = 0;

    VECTOR_FOREACH(Record, record, &request->history->records)
        if (r >= 0 && record->sequence > request->after)
            r = append_record(reply, record);
    return r;
}

static int method_get_events(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    EventsRequest request = {host_history(host_of(userdata))};

    int r = sd_bus_message_read(message, "t", &request.after);
    return r < 0 ? r : reply_with_array(message, "a{sv}", fill_events, &request);
}

static int fill_changed_files(sd_bus_message *reply, const void *config) {
    AUTO_DONE(strv_builder_done) StrvBuilder paths = {0};

    inputs_list_changed(&((const Config *)config)->inputs, &paths);
    return paths.failed ? -ENOMEM : append_texts(reply, paths.items);
}

static int method_list_changed_files(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return reply_with_array(message, "s", fill_changed_files,
                            policy_config(host_policy(host_of(userdata))));
}

static int method_subscribe(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    ((Connection *)userdata)->subscribed = true;
    return sd_bus_reply_method_return(message, NULL);
}

static int method_watch(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Connection *connection = userdata;
    const char *name;

    int r = sd_bus_message_read(message, "s", &name);
    if (r >= 0 && !connection->subscribed)
        r = text_replace(&connection->awaited, name);
    return r < 0 ? r : sd_bus_reply_method_return(message, NULL);
}

static int fill_properties(sd_bus_message *reply, const void *properties) {
    return append_properties(reply, properties);
}

static int method_list_properties(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return reply_with_array(message, "{ss}", fill_properties,
                            policy_properties(host_policy(host_of(userdata))));
}

static int method_get_property(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    const char *name;

    int r = sd_bus_message_read(message, "s", &name);
    if (r < 0)
        return r;
    const char *value = properties_get(policy_properties(host_policy(host_of(userdata))), name);
    if (!value)
        return sd_bus_error_setf(error, BUS_ERROR_NO_SUCH_PROPERTY, "property %s is not set", name);
    return sd_bus_reply_method_return(message, "s", value);
}

static int check_saved(Call *call, sd_bus_error *error) {
    Error cause;

    int r = host_save_result(call->host, &cause);
    if (r < 0)
        return error_to_bus(error_wrap(&cause, r, "it is set, but will not survive a restart"),
                            &cause, error);
    return r == 0;
}

static int set_property(Call *call, sd_bus_error *error) {
    const char *name;
    const char *value;
    Error cause;

    int r = sd_bus_message_read(call->message, "ss", &name, &value);
    if (r < 0)
        return r;
    r = policy_set_property(host_policy(call->host), name, value, &cause);
    if (r < 0)
        return error_to_bus(r, &cause, error);
    call->check = text_after(name, "persist.") ? check_saved : call_is_done;
    return 0;
}

static int method_set_property(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return call_if_allowed(message, set_property);
}

static int fill_report(sd_bus_message *reply, const void *argument) {
    const ReloadReport *report = argument;

    int r = append_texts_entry(reply, "Changes", report->changes);
    return r < 0 ? r : append_texts_entry(reply, "Warnings", report->warnings);
}

static int reload(Call *call, sd_bus_error *error) {
    AUTO_DONE(reload_report_done) ReloadReport report = {0};
    Error cause;
    int dry_run;

    int r = sd_bus_message_read(call->message, "b", &dry_run);
    if (r < 0)
        return r;
    r = host_reload(call->host, dry_run, &report, &cause);
    if (r < 0)
        return error_to_bus(r, &cause, error);
    return reply_with_array(call->message, "{sv}", fill_report, &report);
}

static int method_reload(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return call_if_allowed(message, reload);
}

#define CONSTANT SD_BUS_VTABLE_PROPERTY_CONST
#define CHANGES SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE

static const sd_bus_vtable manager_vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_PROPERTY("Version", "s", get_property, 0, CONSTANT),
    SD_BUS_PROPERTY("Pid", "u", get_property, 0, CONSTANT),
    SD_BUS_PROPERTY("Containment", "s", get_property, 0, CONSTANT),
    SD_BUS_PROPERTY("Booted", "b", get_property, 0, CHANGES),
    SD_BUS_PROPERTY("ShuttingDown", "b", get_property, 0, CHANGES),
    SD_BUS_PROPERTY("StatusText", "s", get_property, 0, CHANGES),
    SD_BUS_PROPERTY("Troubles", "as", get_troubles, 0, CHANGES),
    SD_BUS_PROPERTY("RescueLevel", "u", get_property, 0, 0),
    SD_BUS_PROPERTY("Reboots", "u", get_property, 0, 0),
    SD_BUS_PROPERTY("LastBoot", "a{sv}", get_property, 0, 0),
    SD_BUS_PROPERTY("CrashRecords", "u", get_property, 0, 0),
    SD_BUS_PROPERTY("UnrecordedCrashes", "t", get_property, 0, 0),
    SD_BUS_PROPERTY("CrashRecordsError", "s", get_property, 0, 0),
    SD_BUS_PROPERTY("DroppedLines", "t", get_property, 0, 0),

    SD_BUS_METHOD_WITH_ARGS("ListServices", SD_BUS_NO_ARGS, SD_BUS_RESULT("a(ssuo)", services),
                            method_list_services, FOR_ANYONE),
    SD_BUS_METHOD_WITH_ARGS("GetService", SD_BUS_ARGS("s", name), SD_BUS_RESULT("o", service),
                            method_get_service, FOR_ANYONE),
    SD_BUS_METHOD_WITH_ARGS("ListApps", SD_BUS_NO_ARGS, SD_BUS_RESULT("aa{sv}", apps),
                            method_list_apps, FOR_ANYONE),
    SD_BUS_METHOD_WITH_ARGS("GetEvents", SD_BUS_ARGS("t", after), SD_BUS_RESULT("aa{sv}", events),
                            method_get_events, FOR_ANYONE),
    SD_BUS_METHOD_WITH_ARGS("ListProperties", SD_BUS_NO_ARGS, SD_BUS_RESULT("a{ss}", properties),
                            method_list_properties, FOR_ANYONE),
    SD_BUS_METHOD_WITH_ARGS("GetProperty", SD_BUS_ARGS("s", name), SD_BUS_RESULT("s", value),
                            method_get_property, FOR_ANYONE),
    SD_BUS_METHOD_WITH_ARGS("ListChangedFiles", SD_BUS_NO_ARGS, SD_BUS_RESULT("as", paths),
                            method_list_changed_files, FOR_ANYONE),
    SD_BUS_METHOD("Subscribe", NULL, NULL, method_subscribe, FOR_ANYONE),
    SD_BUS_METHOD_WITH_ARGS("Watch", SD_BUS_ARGS("s", property), SD_BUS_NO_RESULT, method_watch,
                            FOR_ANYONE),

    SD_BUS_METHOD_WITH_ARGS("StartService", SD_BUS_ARGS("s", name, "b", wait), SD_BUS_NO_RESULT,
                            method_start, CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("StopService", SD_BUS_ARGS("s", name, "b", wait), SD_BUS_NO_RESULT,
                            method_stop, CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("RestartService", SD_BUS_ARGS("s", name, "b", wait), SD_BUS_NO_RESULT,
                            method_restart, CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("KillService", SD_BUS_ARGS("s", name, "i", signal), SD_BUS_NO_RESULT,
                            method_kill, CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("GetLogs", SD_BUS_ARGS("s", name, "u", at_most),
                            SD_BUS_RESULT("a(tus)", lines), method_get_logs, CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("GetLastLines", SD_BUS_ARGS("s", name, "u", at_most),
                            SD_BUS_RESULT("a(tus)", lines), method_get_last_lines, CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("GetOutput",
                            SD_BUS_ARGS("as", names, "t", after, "u", at_most, "b", wait),
                            SD_BUS_RESULT("(tbaa{sv}as)", output), method_get_output, CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("ListCrashes", SD_BUS_NO_ARGS, SD_BUS_RESULT("aa{sv}", crashes),
                            method_list_crashes, CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("GetCrash", SD_BUS_ARGS("t", id), SD_BUS_RESULT("a{sv}", crash),
                            method_get_crash, CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("SetProperty", SD_BUS_ARGS("s", name, "s", value), SD_BUS_NO_RESULT,
                            method_set_property, CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("Reload", SD_BUS_ARGS("b", dry_run), SD_BUS_RESULT("a{sv}", report),
                            method_reload, CHECKED_HERE),

    SD_BUS_SIGNAL_WITH_ARGS("Cascade", SD_BUS_ARGS("s", origin, "s", cause, "a(ss)", chains), 0),
    SD_BUS_SIGNAL_WITH_ARGS("Event", SD_BUS_ARGS("a{sv}", event), 0),
    SD_BUS_SIGNAL_WITH_ARGS("PropertySet", SD_BUS_ARGS("s", name, "s", value), 0),
    SD_BUS_VTABLE_END,
};

int manager_export(Connection *connection) {
    int r = sd_bus_add_object_vtable(connection->wire, NULL, BUS_PATH, BUS_MANAGER, manager_vtable,
                                     connection);
    return r < 0 ? r : sd_bus_add_object_manager(connection->wire, NULL, BUS_PATH);
}
