/* D-Bus values as JSON: arrays and structures become arrays, and dictionaries become objects. */
#pragma once

#include <jansson.h>
#include <systemd/sd-bus.h>

/* The message's next value, or JSON's null if it has none. Keys of an a{sv} go from CamelCase to
 * snake_case. NULL if the message is malformed. */
json_t *bus_read_json(sd_bus_message *message);
