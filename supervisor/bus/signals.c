/* What the host reports, sent on as signals. */
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/bus/internal.h"

/* Nothing is queued for a daemon that is not there; whoever comes later reads the properties. */
static bool wants_signals(const Connection *connection) {
    return connection->subscribed && sd_bus_is_ready(connection->wire) > 0;
}

typedef int ObjectSignal(sd_bus *wire, const char *path);

static void emit_for_unit(Bus *bus, const Unit *unit, ObjectSignal *emit) {
    auto_free char *path = NULL;

    VECTOR_FOREACH(Connection, connection, &bus->connections)
        if (wants_signals(connection) && (path || service_path(unit->service, &path) >= 0))
            (void)emit(connection->wire, path);
}

static int emit_changed(sd_bus *wire, const char *path) {
    /* With no list, these are the properties that say they emit changes. */
    (void)sd_bus_emit_properties_changed_strv(wire, path, BUS_ZYGOTE, NULL);
    return sd_bus_emit_properties_changed_strv(wire, path, BUS_SERVICE, NULL);
}

/* The service can no longer be looked up, so sd-bus could not list its interfaces. */
static int emit_removed(sd_bus *wire, const char *path) {
    return sd_bus_emit_interfaces_removed(
        wire, path, BUS_SERVICE, BUS_ZYGOTE, "org.freedesktop.DBus.Introspectable",
        "org.freedesktop.DBus.Peer", "org.freedesktop.DBus.Properties", NULL);
}

static void on_unit_added(Unit *unit, void *bus) {
    emit_for_unit(bus, unit, sd_bus_emit_object_added);
}

static void on_unit_changed(Unit *unit, void *bus) {
    emit_for_unit(bus, unit, emit_changed);
}

static void on_unit_removed(Unit *unit, void *userdata) {
    Bus *bus = userdata;

    emit_for_unit(bus, unit, emit_removed);
    VECTOR_FOREACH(Connection, connection, &bus->connections)
        VECTOR_FOREACH(Call, call, &connection->calls)
            if (call->service == unit->service)
                call->service = NULL;
}

static int append_cascade(sd_bus_message *message, const Record *record) {
    int r = sd_bus_message_append(message, "ss", record->service, record->text);
    if (r >= 0)
        r = sd_bus_message_open_container(message, 'a', "(ss)");
    for (size_t i = 0; r >= 0 && record->members[i]; i++)
        r = sd_bus_message_append(message, "(ss)", record->members[i], record->chains[i]);
    return r < 0 ? r : sd_bus_message_close_container(message);
}

static void emit_record(sd_bus *wire, const char *name, const Record *record,
                        int (*append)(sd_bus_message *, const Record *)) {
    AUTO(sd_bus_message_unref) sd_bus_message *message = NULL;

    if (sd_bus_message_new_signal(wire, &message, BUS_PATH, BUS_MANAGER, name) >= 0 &&
        append(message, record) >= 0)
        (void)sd_bus_send(wire, message, NULL);
}

/* After one of these, whoever waits with Watch() must look again: the wait may be over, or vain. */
static bool is_turning_point(const Record *record) {
    return strv_contains((char *[]){"booted", "reload", "shutdown", NULL}, record->kind) ||
           text_equal(record->state, "failed") || text_equal(record->state, "unavailable");
}

static void on_recorded(const Record *record, void *userdata) {
    Bus *bus = userdata;

    VECTOR_FOREACH(Connection, connection, &bus->connections) {
        if (!wants_signals(connection) && !(connection->awaited && is_turning_point(record)))
            continue;
        if (record->members && record->chains)
            emit_record(connection->wire, "Cascade", record, append_cascade);
        emit_record(connection->wire, "Event", record, append_record);
    }
}

static void on_property_set(const char *name, const char *value, void *userdata) {
    Bus *bus = userdata;

    VECTOR_FOREACH(Connection, connection, &bus->connections)
        if (wants_signals(connection) || text_equal(connection->awaited, name))
            (void)sd_bus_emit_signal(connection->wire, BUS_PATH, BUS_MANAGER, "PropertySet", "ss",
                                     name, value);
}

static void on_settled(void *userdata) {
    Bus *bus = userdata;
    /* The line changes with Booted and ShuttingDown too. */
    bool changed = !text_equal(bus->announced_status, host_status_text(bus->host));

    if (changed)
        (void)text_replace(&bus->announced_status, host_status_text(bus->host));
    VECTOR_FOREACH(Connection, connection, &bus->connections) {
        if (changed && wants_signals(connection))
            (void)sd_bus_emit_properties_changed_strv(connection->wire, BUS_PATH, BUS_MANAGER,
                                                      NULL);
        calls_check(connection);
    }
    connections_tend(bus);
}

HostObserver bus_observer(Bus *bus) {
    return (HostObserver){
        .userdata = bus,
        .unit_added = on_unit_added,
        .unit_changed = on_unit_changed,
        .unit_removed = on_unit_removed,
        .recorded = on_recorded,
        .property_set = on_property_set,
        .settled = on_settled,
    };
}
