#include "supervisor/config/names.h"

#include "common/text.h"
#include "supervisor/config/properties.h"

int service_name_check(const char *name, Error *error) {
    if (property_name_is_valid(name) && strlen(name) <= SERVICE_NAME_MAX && name[0] != '-')
        return 0;
    return error_set(error, EINVAL,
                     "'%.200s' is not a service name: use up to %d letters, digits and _-@: in "
                     "parts separated by single dots, with no dash first",
                     name, SERVICE_NAME_MAX);
}

/* The name becomes a file's, and an entry of LISTEN_FDNAMES, which colons separate. */
int socket_name_check(const char *name, Error *error) {
    if (property_name_is_valid(name) && strlen(name) <= SOCKET_NAME_MAX && !strchr(name, ':'))
        return 0;
    return error_set(error, EINVAL,
                     "'%.200s' is not a socket name: use up to %d letters, digits and _-@ in "
                     "parts separated by single dots",
                     name, SOCKET_NAME_MAX);
}

int event_name_check(const char *name, Error *error) {
    if (property_name_is_valid(name) && !strchr(name, ':'))
        return 0;
    return error_set(error, EINVAL,
                     "'%.200s' is not an event name: use letters, digits and _-.@ (conditions go "
                     "under 'properties')",
                     name);
}

int variable_name_check(const char *name, Error *error) {
    if (!text_is_empty(name) && !strpbrk(name, "=$ \t\n"))
        return 0;
    return error_set(error, EINVAL, "'%.200s' is not the name of an environment variable", name);
}
