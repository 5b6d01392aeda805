/* unit: a service that systemd runs. */
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/sections/sections.h"

#define UNIT_SUFFIX ".service"
#define UNIT_NAME_MAX 255
#define UNIT_NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789:-_.\\@"

static bool is_unit_name(const char *name) {
    return strlen(name) <= UNIT_NAME_MAX && name[strspn(name, UNIT_NAME_CHARACTERS)] == '\0' &&
           text_ends_with(name, UNIT_SUFFIX) && !text_equal(name, UNIT_SUFFIX) && name[0] != '@';
}

int read_unit(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    ServiceConfig *service = slot;

    int r = yaml_read_name(reader, node, field, &service->unit);
    if (r < 0)
        return r;
    if (!is_unit_name(service->unit))
        return yaml_refuse(reader, node, field, -EINVAL, service->unit,
                           "the name of a systemd service, such as nginx.service");
    if (text_ends_with(service->unit, "@" UNIT_SUFFIX))
        return yaml_fail(reader, node, "%s: %s is a template; name an instance after the @",
                         field->key, service->unit);

    /* The unit has its own, and a shorter one of ours would kill what it is patient with. */
    service->start_timeout = service->stop_timeout = USEC_INFINITY;
    return 0;
}

int unit_check_keys(YamlReader *reader, const YamlNode *node, const ServiceConfig *service) {
    static char *const about_policy[] = {
        "unit",          "oneshot",      "description", "class",   "disabled",     "requires",
        "after",         "ready",        "probe",       "restart", "before-start", "on-restart",
        "start-timeout", "stop-timeout", "run-timeout", "sets",    NULL,
    };

    for (size_t i = 0; i < node->count; i++) {
        const char *key = node->keys[i]->text;
        if (!strv_contains(about_policy, key) && !text_after(key, "x-") &&
            !yaml_is_null(node->items[i]))
            return yaml_fail(reader, node->keys[i],
                             "a unit has no '%s': systemd runs it, so use 'systemctl edit %s'", key,
                             service->unit);
    }
    if (service->ready == READY_NOTIFY)
        return yaml_fail(reader, yaml_get(node, "ready"),
                         "a unit notifies systemd, and is ready once it is active; remove 'ready'");
    return 0;
}
