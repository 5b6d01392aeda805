/* restart, its limit, and the rescue ladder. */
#include "common/text.h"
#include "supervisor/config/sections/sections.h"

#define CRASHES_MAX 1000

const RestartConfig restart_defaults = {
    .when = RESTART_ALWAYS,
    .backoff = 100 * USEC_PER_MSEC,
    .backoff_max = 30 * USEC_PER_SEC,
    .healthy_after = 10 * USEC_PER_SEC,
    .limit = {.within = 4 * USEC_PER_MINUTE, .then = {.exit_status = EXIT_ESCALATED}},
};

const CrashLimit crash_limit_defaults = {
    .crashes = 5,
    .within = 4 * USEC_PER_MINUTE,
    .consecutive = 5,
    .then = {.exit_status = EXIT_ESCALATED},
};

const RescueConfig rescue_defaults = {.reset_after = USEC_PER_HOUR, .max_reboots = 3};

static const char *const escalation_names[] = {
    [ESCALATE_FAIL] = "fail",     [ESCALATE_RUN] = "run",       [ESCALATE_EXIT] = "exit",
    [ESCALATE_REBOOT] = "reboot", [ESCALATE_RESCUE] = "rescue", NULL,
};

static const YamlField escalation_fields[] = {
    {"run", read_commands, offsetof(Escalation, commands)},
    {"exit", yaml_read_int, offsetof(Escalation, exit_status), .max = 255},
    {"reboot", yaml_read_name, offsetof(Escalation, reboot_target)},
    {0},
};

static int read_escalation_mapping(YamlReader *reader, const YamlNode *node, const YamlField *field,
                                   Escalation *escalation) {
    int r = yaml_read_fields(reader, node, escalation_fields, escalation);
    if (r < 0)
        return r;

    size_t n_given = 0;
    for (EscalationKind kind = ESCALATE_RUN; kind <= ESCALATE_REBOOT; kind++)
        if (yaml_get(node, escalation_names[kind])) {
            escalation->kind = kind;
            n_given++;
        }
    if (n_given != 1)
        return yaml_fail(reader, node, "%s: give exactly one of run, exit and reboot", field->key);
    return 0;
}

static int read_escalation(YamlReader *reader, const YamlNode *node, const YamlField *field,
                           void *slot) {
    Escalation *escalation = slot;
    const YamlField word = {field->key, .detail = escalation_names};

    *escalation = crash_limit_defaults.then;
    int r = node->kind == YAML_MAPPING ? read_escalation_mapping(reader, node, field, escalation)
                                       : yaml_read_choice(reader, node, &word, &escalation->kind);
    if (r >= 0 && escalation->kind == ESCALATE_RUN && escalation->commands.count == 0)
        return yaml_fail(reader, node, "%s: run needs commands, as in {run: [start recovery]}",
                         field->key);
    return r;
}

/* Also the default of "consecutive", which the table therefore has later. */
static int read_crashes(YamlReader *reader, const YamlNode *node, const YamlField *field,
                        void *slot) {
    CrashLimit *limit = slot;
    int r = yaml_read_unsigned(reader, node, field, &limit->crashes);
    limit->consecutive = limit->crashes;
    return r;
}

static const YamlField limit_fields[] = {
    {"crashes", read_crashes, .max = CRASHES_MAX},
    {"within", yaml_read_duration, offsetof(CrashLimit, within)},
    {"consecutive", yaml_read_unsigned, offsetof(CrashLimit, consecutive), .max = CRASHES_MAX},
    {"during-boot", yaml_read_boolean, offsetof(CrashLimit, during_boot)},
    {"then", read_escalation, offsetof(CrashLimit, then)},
    {0},
};

static int read_limit(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    CrashLimit *limit = slot;
    if (yaml_is_null(node))
        return 0;

    *limit = crash_limit_defaults;
    limit->location = node->location;
    return yaml_read_section(reader, node, field, limit);
}

static int read_when(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    /* "false" is what a YAML 1.1 tool makes of "no". */
    static const char *const words[] = {"always", "on-failure", "never", "no", "false", NULL};
    int index;

    int r = yaml_read_choice(reader, node, &(YamlField){field->key, .detail = words}, &index);
    if (r >= 0)
        *(RestartWhen *)slot = (RestartWhen)MIN(index, RESTART_NEVER);
    return r;
}

static int read_delay(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    int r = yaml_read_duration(reader, node, field, slot);
    if (r >= 0 && *(usec_t *)slot == USEC_INFINITY)
        return yaml_fail(reader, node, "%s: a delay cannot be infinite; see 'when: never'",
                         field->key);
    return r;
}

/* It may raise the default of "backoff-max", which the table therefore has later. */
static int read_backoff(YamlReader *reader, const YamlNode *node, const YamlField *field,
                        void *slot) {
    RestartConfig *restart = slot;
    int r = read_delay(reader, node, field, &restart->backoff);
    restart->backoff_max = MAX(restart->backoff_max, restart->backoff);
    return r;
}

static const YamlField restart_fields[] = {
    {"when", read_when, offsetof(RestartConfig, when)},
    {"period", read_delay, offsetof(RestartConfig, period)},
    {"backoff", read_backoff},
    {"backoff-max", yaml_read_duration, offsetof(RestartConfig, backoff_max)},
    {"healthy-after", yaml_read_duration, offsetof(RestartConfig, healthy_after)},
    {"limit", read_limit, offsetof(RestartConfig, limit), limit_fields},
    {0},
};

int read_restart(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    RestartConfig *restart = slot;

    if (node->kind == YAML_MAPPING || yaml_is_null(node))
        return yaml_read_fields(reader, node, restart_fields, restart);
    return read_when(reader, node, field, &restart->when);
}

static int read_step(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    int r = read_escalation(reader, node, field, slot);
    if (r >= 0 && ((Escalation *)slot)->kind == ESCALATE_RESCUE)
        return yaml_fail(reader, node, "%s: rescue cannot be a step of itself", field->key);
    return r;
}

static int read_steps(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    RescueConfig *rescue = slot;
    return yaml_read_array(reader, node, field, read_step, sizeof(Escalation), &rescue->steps,
                           &rescue->n_steps);
}

static const YamlField rescue_fields[] = {
    {"steps", read_steps},
    {"reset-after", read_timeout, offsetof(RescueConfig, reset_after)},
    {"max-reboots", yaml_read_unsigned, offsetof(RescueConfig, max_reboots), .max = 1000},
    {0},
};

int read_rescue(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    return yaml_read_section(reader, node, &(YamlField){field->key, .detail = rescue_fields}, slot);
}
