/* An object for each service. A zygote's has a second interface. */
#include "common/file-stamp.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/bus/internal.h"

int service_path(const Service *service, char **ret) {
    return sd_bus_path_encode(BUS_SERVICE_PATH, service_name(service), ret);
}

Service *service_at_path(const Host *host, const char *path) {
    auto_free char *name = NULL;

    if (sd_bus_path_decode(path, BUS_SERVICE_PATH, &name) <= 0)
        return NULL;
    return policy_find_service(host_policy(host), name);
}

static int get_text(sd_bus *wire, const char *path, const char *interface, const char *property,
                    sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const Unit *unit = userdata;
    ServiceStatus status = service_status(unit->service);
    const ServiceConfig *config = status.config;
    const char *const values[][2] = {
        {"Name", config->name},
        {"Description", config->description},
        {"State", service_state_names[status.state]},
        {"Reason", status.reason},
        {"Cause", status.cause},
        {"StatusText", unit->status_text},
        {"LastCrashReason", unit->last_crash.reason},
        {"LastAppCrashReason", unit->last_app_crash.reason},
        {"ForkedBy", config->forked_by ? config->forked_by->name : NULL},
        {"AbiList", config->zygote ? config->zygote->abi_list : NULL},
    };

    for (size_t i = 0; i < ARRAY_SIZE(values); i++)
        if (text_equal(property, values[i][0]))
            return append_text(reply, values[i][1]);
    return -ENOENT;
}

static int get_number(sd_bus *wire, const char *path, const char *interface, const char *property,
                      sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const Unit *unit = userdata;
    ServiceStatus status = service_status(unit->service);
    const struct {
        const char *name;
        const char *type;
        uint64_t value;
    } values[] = {
        {"Index", "u", status.config->index},
        {"Pid", "u", (uint64_t)unit->main.process.pid},
        {"Starts", "u", status.starts},
        {"Crashes", "u", status.crashes},
        {"Abi", "u", unit_abi_bits(unit)},
        {"StatusErrno", "u", (uint64_t)unit->notified.error_number},
        {"Reloading", "b", status.reloading},
        {"CrashLooping", "b", status.crash_looping},
        {"LastCrash", "t", unit->last_crash.id},
        {"LastAppCrash", "t", unit->last_app_crash.id},
        {"Oneshot", "b", status.config->oneshot},
        {"Held", "b", status.held},
        {"Succeeded", "b", status.succeeded},
        {"WarmRestart", "b", status.config->zygote && status.config->zygote->warm_restart},
        {"Warm", "b", status.warm},
        {"CopyPid", "u", unit->copy ? (uint64_t)unit->copy->tracked.process.pid : 0},
        {"Emulated", "b", unit->emulated},
        {"SinceMonotonic", "t", status.since},
        {"NextStartMonotonic", "t", status.next_start == USEC_INFINITY ? 0 : status.next_start},
        {"DroppedLines", "t", unit->log.n_lines_dropped},
    };

    for (size_t i = 0; i < ARRAY_SIZE(values); i++)
        if (text_equal(property, values[i].name))
            return values[i].type[0] == 't'
                       ? sd_bus_message_append(reply, "t", values[i].value)
                       : sd_bus_message_append(reply, values[i].type, (uint32_t)values[i].value);
    return -ENOENT;
}

static int get_classes(sd_bus *wire, const char *path, const char *interface, const char *property,
                       sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    return sd_bus_message_append_strv(reply, unit_config(userdata)->classes);
}

static int get_requires(sd_bus *wire, const char *path, const char *interface, const char *property,
                        sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    ServiceList requirements = unit_config(userdata)->requirements;

    int r = sd_bus_message_open_container(reply, 'a', "s");
    for (size_t i = 0; r >= 0 && i < requirements.count; i++)
        r = sd_bus_message_append(reply, "s", requirements.items[i]->name);
    return r < 0 ? r : sd_bus_message_close_container(reply);
}

static int get_facts(sd_bus *wire, const char *path, const char *interface, const char *property,
                     sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const ZygoteLink *link = ((const Unit *)userdata)->zygote;

    int r = sd_bus_message_open_container(reply, 'a', "{ss}");
    if (r >= 0 && link)
        r = append_properties(reply, &link->facts);
    return r < 0 ? r : sd_bus_message_close_container(reply);
}

static int append_preload(sd_bus_message *reply, const PreloadItem *item) {
    auto_free char *changed = NULL;

    STRV_FOREACH(stamp, item->file_stamps)
        if (!changed && !file_stamp_is_current(stamp))
            changed = text_escape(file_stamp_path(stamp));
    return sd_bus_message_append(reply, "a{sv}", 6, "Kind", "s", item->kind, "Name", "s",
                                 item->name, "Usec", "t", item->usec, "Error", "s", item->failure,
                                 "Stale", "b", changed != NULL, "ChangedFile", "s", changed);
}

static int get_preload(sd_bus *wire, const char *path, const char *interface, const char *property,
                       sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const ZygoteLink *link = ((const Unit *)userdata)->zygote;

    int r = sd_bus_message_open_container(reply, 'a', "a{sv}");
    for (size_t i = 0; r >= 0 && link && i < link->preloads.count; i++)
        r = append_preload(reply, link->preloads.items[i]);
    return r < 0 ? r : sd_bus_message_close_container(reply);
}

#define CHANGES SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE

static const sd_bus_vtable service_vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_PROPERTY("Name", "s", get_text, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_PROPERTY("State", "s", get_text, 0, CHANGES),
    SD_BUS_PROPERTY("Pid", "u", get_number, 0, CHANGES),
    SD_BUS_PROPERTY("Starts", "u", get_number, 0, CHANGES),
    SD_BUS_PROPERTY("Crashes", "u", get_number, 0, CHANGES),
    SD_BUS_PROPERTY("CrashLooping", "b", get_number, 0, 0),
    SD_BUS_PROPERTY("LastCrash", "t", get_number, 0, CHANGES),
    SD_BUS_PROPERTY("LastCrashReason", "s", get_text, 0, CHANGES),
    SD_BUS_PROPERTY("Cause", "s", get_text, 0, CHANGES),
    SD_BUS_PROPERTY("Reason", "s", get_text, 0, CHANGES),
    SD_BUS_PROPERTY("StatusText", "s", get_text, 0, CHANGES),
    SD_BUS_PROPERTY("StatusErrno", "u", get_number, 0, CHANGES),
    SD_BUS_PROPERTY("Reloading", "b", get_number, 0, CHANGES),
    SD_BUS_PROPERTY("SinceMonotonic", "t", get_number, 0, CHANGES),
    SD_BUS_PROPERTY("NextStartMonotonic", "t", get_number, 0, 0),
    SD_BUS_PROPERTY("Oneshot", "b", get_number, 0, 0),
    SD_BUS_PROPERTY("Held", "b", get_number, 0, 0),
    SD_BUS_PROPERTY("Succeeded", "b", get_number, 0, CHANGES),
    SD_BUS_PROPERTY("DroppedLines", "t", get_number, 0, 0),
    SD_BUS_PROPERTY("Index", "u", get_number, 0, 0),
    SD_BUS_PROPERTY("Description", "s", get_text, 0, 0),
    SD_BUS_PROPERTY("Classes", "as", get_classes, 0, 0),
    SD_BUS_PROPERTY("ForkedBy", "s", get_text, 0, 0),
    SD_BUS_PROPERTY("Requires", "as", get_requires, 0, 0),
    SD_BUS_METHOD_WITH_ARGS("Start", SD_BUS_ARGS("b", wait), SD_BUS_NO_RESULT, method_start,
                            CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("Stop", SD_BUS_ARGS("b", wait), SD_BUS_NO_RESULT, method_stop,
                            CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("Restart", SD_BUS_ARGS("b", wait), SD_BUS_NO_RESULT, method_restart,
                            CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("Kill", SD_BUS_ARGS("i", signal), SD_BUS_NO_RESULT, method_kill,
                            CHECKED_HERE),
    SD_BUS_METHOD_WITH_ARGS("GetLogs", SD_BUS_ARGS("u", at_most), SD_BUS_RESULT("a(tus)", lines),
                            method_get_logs, CHECKED_HERE),
    SD_BUS_VTABLE_END,
};

static const sd_bus_vtable zygote_vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_PROPERTY("Abi", "u", get_number, 0, 0),
    SD_BUS_PROPERTY("AbiList", "s", get_text, 0, 0),
    SD_BUS_PROPERTY("Emulated", "b", get_number, 0, CHANGES),
    SD_BUS_PROPERTY("WarmRestart", "b", get_number, 0, 0),
    SD_BUS_PROPERTY("Warm", "b", get_number, 0, CHANGES),
    SD_BUS_PROPERTY("CopyPid", "u", get_number, 0, 0),
    SD_BUS_PROPERTY("LastAppCrash", "t", get_number, 0, 0),
    SD_BUS_PROPERTY("LastAppCrashReason", "s", get_text, 0, 0),
    SD_BUS_PROPERTY("Facts", "a{ss}", get_facts, 0, 0),
    SD_BUS_PROPERTY("Preload", "aa{sv}", get_preload, 0, 0),
    SD_BUS_VTABLE_END,
};

static int find_unit(sd_bus *wire, const char *path, const char *interface, void *userdata,
                     void **ret, sd_bus_error *error) {
    const Connection *connection = userdata;
    const Service *service = service_at_path(connection->bus->host, path);
    Unit *unit = service ? service_userdata(service) : NULL;

    if (!unit || (text_equal(interface, BUS_ZYGOTE) && !unit_config(unit)->zygote))
        return 0;
    *ret = unit;
    return 1;
}

static int list_paths(sd_bus *wire, const char *prefix, void *userdata, char ***ret,
                      sd_bus_error *error) {
    const Connection *connection = userdata;
    StrvBuilder paths = {0};

    VECTOR_FOREACH(Service, service, policy_services(host_policy(connection->bus->host))) {
        auto_free char *path = NULL;
        if (service_path(service, &path) < 0)
            paths.failed = true;
        else
            strv_add(&paths, path);
    }
    return strv_finish(&paths, ret);
}

int services_export(Connection *connection) {
    int r = sd_bus_add_fallback_vtable(connection->wire, NULL, BUS_SERVICE_PATH, BUS_SERVICE,
                                       service_vtable, find_unit, connection);
    if (r >= 0)
        r = sd_bus_add_fallback_vtable(connection->wire, NULL, BUS_SERVICE_PATH, BUS_ZYGOTE,
                                       zygote_vtable, find_unit, connection);
    if (r >= 0)
        r = sd_bus_add_node_enumerator(connection->wire, NULL, BUS_SERVICE_PATH, list_paths,
                                       connection);
    return r;
}
