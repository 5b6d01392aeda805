/* supervisor: the daemon's own settings. */
#include "common/text.h"
#include "supervisor/config/sections/sections.h"

#define LOG_TAIL_MAX ((uint64_t)16 << 20)

const SupervisorConfig supervisor_defaults = {
    .shutdown_timeout = 30 * USEC_PER_SEC,
    .command_timeout = 5 * USEC_PER_MINUTE,
    .watchdog_device_timeout = 60 * USEC_PER_SEC,
    .log_tail = 16 << 10,
};

/* Expanded now: a reboot must not depend on what a service did to a property. */
static int read_reboot_command(YamlReader *reader, const YamlNode *node, const YamlField *field,
                               void *slot) {
    char **words;
    int r = read_words(reader, node, field, &words);

    for (size_t i = 0; r >= 0 && words[i]; i++) {
        YamlNode word = {.kind = YAML_SCALAR, .location = node->location, .text = words[i]};
        r = yaml_read_text(reader, &word, field, &words[i]);
    }
    if (r >= 0)
        *(char ***)slot = words;
    return r;
}

static int read_log_tail(YamlReader *reader, const YamlNode *node, const YamlField *field,
                         void *slot) {
    int r = yaml_read_size(reader, node, field, slot);
    if (r >= 0 && *(uint64_t *)slot > LOG_TAIL_MAX)
        return yaml_fail(reader, node, "%s: more than the limit of %uM", field->key,
                         (unsigned)(LOG_TAIL_MAX >> 20));
    return r;
}

static int read_shutdown_timeout(YamlReader *reader, const YamlNode *node, const YamlField *field,
                                 void *slot) {
    SupervisorConfig *supervisor = slot;

    supervisor->has_shutdown_timeout = true;
    return yaml_read_duration(reader, node, field, &supervisor->shutdown_timeout);
}

#define SLOT(name) offsetof(SupervisorConfig, name)

static const YamlField supervisor_fields[] = {
    {"state-dir", read_absolute_path, SLOT(state_dir)},
    {"cgroup", yaml_read_name, SLOT(cgroup)},
    {"control-group", yaml_read_name, SLOT(control_group)},
    {"shutdown-timeout", read_shutdown_timeout},
    {"command-timeout", read_timeout, SLOT(command_timeout)},
    {"reboot-command", read_reboot_command, SLOT(reboot_command)},
    {"watchdog-device", read_absolute_path, SLOT(watchdog_device)},
    {"watchdog-device-timeout", read_interval, SLOT(watchdog_device_timeout), .min = USEC_PER_SEC},
    {"log-tail", read_log_tail, SLOT(log_tail)},
    {0},
};

int read_supervisor(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    return yaml_read_section(reader, node, &(YamlField){field->key, .detail = supervisor_fields},
                             slot);
}
