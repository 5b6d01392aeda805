#include "common/text.h"
#include "supervisor/bus/internal.h"

/* sd_bus_open_system() and its twin would start the connection before it could be set up. */
static int resolve_address(const char *address, char **ret) {
    const char *user_dir = getenv("XDG_RUNTIME_DIR");

    if (text_equal(address, "system"))
        address =
            text_or(getenv("DBUS_SYSTEM_BUS_ADDRESS"), "unix:path=/run/dbus/system_bus_socket");
    else if (text_equal(address, "session"))
        address = getenv("DBUS_SESSION_BUS_ADDRESS");

    if (text_equal(address, "none") || (!address && text_is_empty(user_dir)))
        return 0;
    *ret = address ? strdup(address) : text_format("unix:path=%s/bus", user_dir);
    return *ret ? 0 : -ENOMEM;
}

int bus_new(Host *host, const char *address, Bus **ret, Error *error) {
    AUTO(bus_free) Bus *bus = malloc(sizeof(*bus));
    if (!bus)
        return error_oom(error);
    *bus = (Bus){.host = host, .listener = BOUND_SOCKET_NONE};

    if (resolve_address(address, &bus->daemon_address) < 0)
        return error_oom(error);
    int r = connections_open(bus, error);
    if (r >= 0)
        *ret = TAKE(bus);
    return r;
}

void bus_free(Bus *bus) {
    connections_close(bus);
    free(bus->daemon_address);
    free(bus->announced_status);
    free(bus);
}
