/* Turns the keys of an "expect" into a list of checks, each about one thing. */
#include <limits.h>

#include "common/parse.h"
#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/policy-testing/scenario/read.h"
#include "zygotectl/policy-testing/timeline/timeline.h"

/* What a key makes. This is a YamlField's detail, and the slot is the end of the list. */
typedef struct CheckForm {
    CheckKind kind;
    YamlRead *read_value; /* into the check's union; or NULL */
    YamlRead *read_subject;
} CheckForm;

/* The subject and the value may each be NULL. */
static int add_check(YamlReader *reader, Location location, const YamlNode *subject,
                     const YamlNode *value, const YamlField *field, void *slot) {
    const CheckForm *form = field->detail;
    Check ***end = slot;

    Check *check = arena_new(reader->arena, Check, 1);
    if (!check)
        return yaml_out_of_memory(reader->arena, location, reader->error);
    *check = (Check){form->kind, field->key, location};
    **end = check;
    *end = &check->next;
    /* With real programs, commands are run and not recorded. */
    ((Scenario *)reader->context)->stand_ins |= form->kind == CHECK_COMMANDS;

    int r = subject ? form->read_subject(reader, subject, field, &check->subject) : 0;
    return r < 0 || !value ? r : form->read_value(reader, value, field, &check->words);
}

/* KEY: VALUE */
static int read_whole(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    return add_check(reader, node->location, NULL, node, field, slot);
}

/* KEY: [SUBJECT...] */
static int read_listed(YamlReader *reader, const YamlNode *node, const YamlField *field,
                       void *slot) {
    int r = 0;

    if (yaml_length(node) == 0)
        return yaml_fail(reader, node, "%s: this expects nothing; name a service", field->key);
    for (size_t i = 0; r >= 0 && i < yaml_length(node); i++)
        r = add_check(reader, yaml_item(node, i)->location, yaml_item(node, i), NULL, field, slot);
    return r;
}

/* KEY: {SUBJECT: VALUE...} */
static int read_each(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    int r = yaml_expect_mapping(reader, node, field);
    if (r >= 0 && node->count == 0)
        return yaml_fail(reader, node, "%s: this expects nothing; give NAME: VALUE", field->key);
    for (size_t i = 0; r >= 0 && i < node->count; i++)
        r = add_check(reader, node->keys[i]->location, node->keys[i], node->items[i], field, slot);
    return r;
}

static int read_each_or_whole(YamlReader *reader, const YamlNode *node, const YamlField *field,
                              void *slot) {
    return (node->kind == YAML_MAPPING ? read_each : read_whole)(reader, node, field, slot);
}

static int read_zygote(YamlReader *reader, const YamlNode *node, const YamlField *field,
                       void *slot) {
    int r = read_service(reader, node, field, slot);
    if (r >= 0)
        demand_zygotes(reader, 1, field->key);
    return r;
}

static int read_range(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    static const YamlField bounds[] = {
        {"min", yaml_read_unsigned, offsetof(Range, min), .max = INT_MAX},
        {"max", yaml_read_unsigned, offsetof(Range, max), .max = INT_MAX},
        {0},
    };
    Range *range = slot;

    if (node->kind != YAML_MAPPING) {
        int r =
            yaml_read_unsigned(reader, node, &(YamlField){field->key, .max = INT_MAX}, &range->min);
        range->max = range->min;
        return r;
    }
    *range = (Range){0, UINT_MAX};
    int r = yaml_read_fields(reader, node, bounds, range);
    if (r >= 0 && range->min > range->max)
        return yaml_fail(reader, node, "%s: min is above max", field->key);
    if (r >= 0 && range->min == 0 && range->max == UINT_MAX)
        return yaml_fail(reader, node, "%s: this allows any number; give min or max", field->key);
    return r;
}

static int read_state(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    const char *names[N_SERVICE_STATES + 1] = {0};

    memcpy(names, service_state_names, sizeof(service_state_names));
    return yaml_read_choice(reader, node, &(YamlField){field->key, .detail = names}, slot);
}

static int read_untouched(YamlReader *reader, const YamlNode *node, const YamlField *field,
                          void *slot) {
    static const char *const names[] = {"untouched", NULL};
    return yaml_read_choice(reader, node, &(YamlField){field->key, .detail = names}, slot);
}

static int read_escalation(YamlReader *reader, const YamlNode *node, const YamlField *field,
                           void *slot) {
    int kind;

    int r =
        yaml_read_choice(reader, node, &(YamlField){field->key, .detail = escalation_names}, &kind);
    if (r >= 0)
        *(const char **)slot = escalation_names[kind];
    return r;
}

static int read_escalations(YamlReader *reader, const YamlNode *node, const YamlField *field,
                            void *slot) {
    if (text_equal(node->text, "none"))
        return 0;
    if (yaml_is_null(node))
        return yaml_fail(reader, node, "%s: a value is missing; 'none' expects none", field->key);
    return yaml_read_array(reader, node, field, read_escalation, sizeof(char *), slot, NULL);
}

static int read_exited(YamlReader *reader, const YamlNode *node, const YamlField *field,
                       void *slot) {
    uint64_t status;
    bool exited;

    if (parse_unsigned(node->text, 255, &status) >= 0)
        *(int *)slot = (int)status;
    else if (parse_boolean(node->text, &exited) >= 0 && !exited)
        *(int *)slot = NOT_EXITED;
    else
        return yaml_refuse(reader, node, field, -EINVAL, node->text, "an exit status or 'false'");
    return 0;
}

#define FORM(...)                  \
    .detail = &(const CheckForm) { \
        __VA_ARGS__                \
    }

static const YamlField check_fields[] = {
    {"restarted", read_listed, FORM(CHECK_RESTARTED, NULL, read_service)},
    {"untouched", read_listed, FORM(CHECK_UNTOUCHED, NULL, read_service)},
    {"others", read_whole, FORM(CHECK_OTHERS, read_untouched)},
    {"restarts", read_each, FORM(CHECK_RESTARTS, read_range, read_service)},
    {"stop-order", read_whole, FORM(CHECK_STOP_ORDER, read_services)},
    {"start-order", read_whole, FORM(CHECK_START_ORDER, read_services)},
    {"recovered-within", read_each_or_whole,
     FORM(CHECK_RECOVERY, yaml_read_duration, read_service)},
    {"escalation", read_each_or_whole, FORM(CHECK_ESCALATION, read_escalations, read_service)},
    {"reboots", read_whole, FORM(CHECK_REBOOTS, read_range)},
    {"commands", read_whole, FORM(CHECK_COMMANDS, yaml_read_names)},
    {"state", read_each, FORM(CHECK_STATE, read_state, read_service)},
    {"cause", read_each, FORM(CHECK_CAUSE, yaml_read_name, read_service)},
    {"warm", read_each, FORM(CHECK_WARM, yaml_read_boolean, read_zygote)},
    {"properties", read_each, FORM(CHECK_PROPERTY, yaml_read_text, yaml_read_name)},
    {"booted", read_whole, FORM(CHECK_BOOTED, yaml_read_boolean)},
    {"exited", read_whole, FORM(CHECK_EXITED, read_exited)},
    {0},
};

int read_expectation(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    Check **end = slot;

    int r = yaml_expect_mapping(reader, node, field);
    if (r >= 0)
        r = yaml_read_fields(reader, node, check_fields, &end);
    if (r >= 0)
        r = refuse_missing_values(reader, node);
    if (r >= 0 && end == slot)
        return yaml_fail(reader, node, "expect: this expects nothing, so it could never fail");
    return r;
}

/* It holds until something happens, so there is no waiting for it. */
static bool expects_calm(const Check *check) {
    switch (check->kind) {
    case CHECK_UNTOUCHED:
    case CHECK_OTHERS:
        return true;
    case CHECK_RESTARTS:
    case CHECK_REBOOTS:
        return check->range.min == 0;
    case CHECK_ESCALATION:
    case CHECK_COMMANDS:
        return strv_length(check->words) == 0;
    case CHECK_EXITED:
        return check->number == NOT_EXITED;
    default:
        return false;
    }
}

bool checks_await_something(const Check *checks) {
    for (const Check *check = checks; check; check = check->next)
        if (!expects_calm(check))
            return true;
    return false;
}
