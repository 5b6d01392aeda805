/* A scenario's top level and its steps. read-expect.c has what follows "expect". */
#include "zygotectl/policy-testing/scenario/read.h"

#include "common/map.h"
#include "common/parse.h"
#include "common/paths.h"
#include "common/text.h"
#include "supervisor/config/sections/sections.h"
#include "zygotectl/cli.h"

#define FORMAT_VERSION 1
#define WAIT_MAX (3650 * USEC_PER_DAY)

static YamlRead read_steps;

int refuse_missing_values(YamlReader *reader, const YamlNode *mapping) {
    for (size_t i = 0; i < mapping->count; i++) {
        const YamlNode *key = mapping->keys[i];
        if (mapping->items[i]->kind == YAML_EMPTY && !text_after(key->text, "x-"))
            return yaml_fail(reader, key, "%s: a value is missing", key->text);
    }
    return 0;
}

int read_service(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    Scenario *scenario = reader->context;
    Mention *mention = arena_new(reader->arena, Mention, 1);
    if (!mention)
        return yaml_oom(reader, node);

    int r = yaml_read_name(reader, node, field, &mention->name);
    if (r < 0)
        return r;
    mention->location = node->location;
    must_succeed(vector_append(&scenario->mentions, mention));
    *(const char **)slot = mention->name;
    return 0;
}

void demand_zygotes(YamlReader *reader, size_t n_mentions, const char *key) {
    const Vector *mentions = &((Scenario *)reader->context)->mentions;

    for (size_t i = mentions->count - n_mentions; i < mentions->count; i++)
        ((Mention *)mentions->items[i])->zygote_key = key;
}

int read_services(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    if (yaml_length(node) == 0)
        return yaml_fail(reader, node, "%s: name at least one service", field->key);

    AUTO_DONE(map_done) Map named = {0};
    int r = yaml_read_array(reader, node, field, read_service, sizeof(char *), slot, NULL);
    for (size_t i = 0; r >= 0 && i < yaml_length(node); i++) {
        char *name = (*(char ***)slot)[i];
        if (map_get(&named, name))
            return yaml_fail(reader, yaml_item(node, i), "%s: '%.200s' is named twice", field->key,
                             name);
        must_succeed(map_put(&named, name, name));
    }
    return r;
}

static int read_wait(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    int r = yaml_read_duration(reader, node, field, slot);
    if (r >= 0 && *(usec_t *)slot > WAIT_MAX)
        return yaml_fail(reader, node, "%s: the limit is %s", field->key,
                         usec_format(WAIT_MAX).text);
    return r;
}

bool signal_ends_process(int number) {
    static const int harmless[] = {0,       SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP,
                                   SIGTTIN, SIGTTOU, SIGURG,  SIGWINCH};

    for (size_t i = 0; i < ARRAY_SIZE(harmless); i++)
        if (number == harmless[i])
            return false;
    return true;
}

static int read_fatal_signal(YamlReader *reader, const YamlNode *node, const YamlField *field,
                             void *slot) {
    int r = yaml_read_signal(reader, node, field, slot);
    if (r >= 0 && !signal_ends_process(*(int *)slot))
        return yaml_fail(reader, node,
                         "signal: %s does not end a process; to freeze one, use 'hang'",
                         signal_format(*(int *)slot).text);
    return r;
}

static int read_reaction(YamlReader *reader, const YamlNode *node, Reaction *ret) {
    const char *text = text_or(node->text, "");
    uint64_t status = 0;

    if (text_equal(text, "ignore"))
        *ret = (Reaction){REACTION_IGNORE};
    else if (text_equal(text, "die"))
        *ret = (Reaction){REACTION_DIE};
    else if (parse_unsigned(text_or(text_after(text, "exit "), text), UINT8_MAX, &status) >= 0)
        *ret = (Reaction){REACTION_EXIT, (uint8_t)status};
    else
        return yaml_fail(reader, node,
                         "on-signal: expected 'ignore', 'die', or 'exit' and a status up to 255");
    return 0;
}

/* {SIGNAL: REACTION} */
static int read_reactions(YamlReader *reader, const YamlNode *node, const YamlField *field,
                          void *slot) {
    Reaction *reactions = slot;

    int r = yaml_expect_mapping(reader, node, field);
    for (size_t i = 0; r >= 0 && i < node->count; i++) {
        int number = 0;
        r = yaml_read_signal(reader, node->keys[i], field, &number);
        if (r >= 0 && (number == SIGKILL || number >= NSIG || !signal_ends_process(number)))
            return yaml_fail(reader, node->keys[i], "on-signal: %s %s", signal_format(number).text,
                             number == SIGKILL ? "cannot be caught" : "does not end a process");
        if (r >= 0)
            r = read_reaction(reader, node->items[i], &reactions[number]);
    }
    return r;
}

static int read_config_file(YamlReader *reader, const YamlNode *node, const YamlField *field,
                            void *slot) {
    Scenario *scenario = reader->context;
    const char *written;

    int r = yaml_read_name(reader, node, field, &written);
    if (r < 0)
        return r;
    auto_free char *path = must(path_beside(scenario->path, written));
    ConfigFile *file = arena_new(reader->arena, ConfigFile, 1);
    const char *kept = arena_text(reader->arena, path);
    if (!file || !kept)
        return yaml_oom(reader, node);

    *file = (ConfigFile){kept, node->location};
    must_succeed(vector_append(&scenario->files, file));
    *(const ConfigFile **)slot = file;
    return 0;
}

/* {NAME: VALUE}, into a step's subjects and values. */
static int read_properties(YamlReader *reader, const YamlNode *node, const YamlField *field,
                           void *slot) {
    Step *step = slot;

    int r = yaml_expect_mapping(reader, node, field);
    if (r < 0)
        return r;
    step->subjects = arena_new(reader->arena, char *, node->count + 1);
    step->values = arena_new(reader->arena, char *, node->count + 1);
    if (!step->subjects || !step->values)
        return yaml_oom(reader, node);

    for (size_t i = 0; i < node->count; i++) {
        r = yaml_read_name(reader, node->keys[i], field, &step->subjects[i]);
        if (r >= 0)
            r = yaml_read_text(reader, node->items[i], field, &step->values[i]);
        if (r < 0)
            return r;
        r = property_check(step->subjects[i], step->values[i], reader->error);
        if (r < 0)
            return error_locate(reader->error, r, node->keys[i]->location);
    }
    return 0;
}

/* A verb's own key comes first among its fields. */
typedef struct Verb {
    Step defaults;
    YamlField fields[12];
} Verb;

#define SLOT(member) offsetof(Step, member)
#define SERVICES(key) \
    { key, read_services, SLOT(subjects), .required = true }

static const Verb verbs[] = {
    {{STEP_WAIT}, {{"wait", read_wait, SLOT(duration), .required = true}}},
    {{STEP_KILL, .signal = SIGKILL},
     {SERVICES("kill"), {"signal", read_fatal_signal, SLOT(signal)}}},
    {{STEP_EXIT}, {SERVICES("exit"), {"status", yaml_read_int, SLOT(status), .max = 255}}},
    {{STEP_HANG}, {SERVICES("hang")}},
    {{STEP_BEHAVE},
     {
         SERVICES("behave"),
         {"start-time", yaml_read_duration, SLOT(behaviour.start_time)},
         {"warm-start-time", yaml_read_duration, SLOT(behaviour.warm_start_time)},
         {"stop-time", yaml_read_duration, SLOT(behaviour.stop_time)},
         {"child-stop-time", yaml_read_duration, SLOT(behaviour.child_stop_time)},
         {"never-ready", yaml_read_boolean, SLOT(behaviour.never_ready)},
         {"crash-after", yaml_read_duration, SLOT(behaviour.crash_after)},
         {"status", yaml_read_int, SLOT(behaviour.status), .max = 255},
         {"on-signal", read_reactions, SLOT(behaviour.on_signal)},
         {"sets", read_sets, SLOT(sets)},
     }},
    {{STEP_START}, {SERVICES("start")}},
    {{STEP_STOP}, {SERVICES("stop")}},
    {{STEP_RESTART}, {SERVICES("restart")}},
    {{STEP_SETPROP}, {{"setprop", read_properties, .required = true}}},
    {{STEP_RELOAD}, {{"reload", read_config_file, SLOT(file), .required = true}}},
    {{STEP_EXPECT},
     {
         {"expect", read_expectation, SLOT(checks), .required = true},
         {"within", read_wait, SLOT(within)},
     }},
};

static int add_step(YamlReader *reader, const YamlNode *node, Step *step) {
    Scenario *scenario = reader->context;

    if (scenario->steps.count == SCENARIO_STEPS_MAX)
        return yaml_fail(reader, node, "more than the limit of %d steps, counting repeats",
                         SCENARIO_STEPS_MAX);
    scenario->duration += step->kind == STEP_WAIT ? step->duration : step->within;
    if (scenario->duration > SCENARIO_TIME_MAX)
        return yaml_fail(reader, node, "the waits add up to more than the limit of %s",
                         usec_format(SCENARIO_TIME_MAX).text);
    must_succeed(vector_append(&scenario->steps, step));
    return 0;
}

/* No signal makes a real program do these. How it takes a signal only describes it. */
static bool needs_stand_ins(const Step *step, const YamlNode *node) {
    bool only_describes = node->count == 2 && yaml_get(node, "on-signal");
    return step->kind == STEP_EXIT || (step->kind == STEP_BEHAVE && !only_describes);
}

static int read_repeat(YamlReader *reader, const YamlNode *node) {
    static const YamlField fields[] = {
        {"repeat", yaml_read_unsigned, .min = 1, .max = SCENARIO_STEPS_MAX, .required = true},
        {"steps", read_steps, .required = true},
        {0},
    };
    const Vector *steps = &((Scenario *)reader->context)->steps;
    size_t first = steps->count;
    unsigned times = 1;

    int r = yaml_read_fields(reader, node, fields, &times);
    uint64_t n_copies = (uint64_t)(steps->count - first) * (times - 1);
    for (uint64_t i = 0; r >= 0 && i < n_copies; i++)
        r = add_step(reader, node, steps->items[first + i]);
    return r;
}

static int refuse_step(YamlReader *reader, const YamlNode *node) {
    const char *names[ARRAY_SIZE(verbs) + 2] = {[ARRAY_SIZE(verbs)] = "repeat"};

    if (node->kind != YAML_MAPPING || node->count == 0)
        return yaml_fail(reader, node, "a step is written VERB: VALUE, such as 'wait: 1s'");
    for (size_t i = 0; i < ARRAY_SIZE(verbs); i++)
        names[i] = verbs[i].fields[0].key;
    return yaml_refuse_unknown(reader, node->keys[0], "step", node->keys[0]->text, names,
                               sizeof(*names));
}

/* Refuses keys that would be without effect, and so let a scenario pass untested. */
static int check_step(YamlReader *reader, const YamlNode *node, const Step *step) {
    if (step->within > 0 && !checks_await_something(step->checks))
        return yaml_fail(reader, node,
                         "within: this only expects that nothing happens, which holds at once; put "
                         "a 'wait' step before it instead");
    if (step->kind == STEP_BEHAVE && yaml_get(node, "status") && !yaml_get(node, "crash-after"))
        return yaml_fail(reader, node, "status: this needs 'crash-after'");
    if (yaml_get(node, "warm-start-time"))
        demand_zygotes(reader, yaml_length(yaml_get(node, "behave")), "warm-start-time");
    return refuse_missing_values(reader, node);
}

static int read_step(YamlReader *reader, const YamlNode *node) {
    const Verb *verb = NULL;

    if (yaml_get(node, "repeat"))
        return read_repeat(reader, node);
    for (size_t i = 0; i < ARRAY_SIZE(verbs); i++) {
        if (!yaml_get(node, verbs[i].fields[0].key))
            continue;
        if (verb)
            return yaml_fail(reader, node, "'%s' and '%s' are two steps; give each its own '-'",
                             verb->fields[0].key, verbs[i].fields[0].key);
        verb = &verbs[i];
    }
    if (!verb)
        return refuse_step(reader, node);

    Step *step = arena_copy(reader->arena, &verb->defaults, 1, sizeof(Step));
    if (!step)
        return yaml_oom(reader, node);
    step->verb = verb->fields[0].key;
    step->location = node->location;
    if (step->kind == STEP_BEHAVE)
        step->behaviour = BEHAVIOUR_HEALTHY;
    int r = yaml_read_fields(reader, node, verb->fields, step);
    if (r >= 0)
        r = check_step(reader, node, step);
    ((Scenario *)reader->context)->stand_ins |= needs_stand_ins(step, node);
    return r < 0 ? r : add_step(reader, node, step);
}

static int read_steps(YamlReader *reader, const YamlNode *node, const YamlField *field,
                      void *slot) {
    int r = 0;

    if (node->kind != YAML_LIST || node->count == 0)
        return yaml_fail(reader, node, "steps: expected a list of at least one step");
    for (size_t i = 0; r >= 0 && i < node->count; i++)
        r = read_step(reader, node->items[i]);
    return r;
}

static int read_overrides(YamlReader *reader, const YamlNode *node, const YamlField *field,
                          void *slot) {
    Step pairs;

    int r = read_properties(reader, node, field, &pairs);
    if (r < 0)
        return r;
    for (size_t i = 0; pairs.subjects[i]; i++) {
        auto_free char *assignment = must(text_format("%s=%s", pairs.subjects[i], pairs.values[i]));
        pairs.subjects[i] = arena_text(reader->arena, assignment);
        if (!pairs.subjects[i])
            return yaml_oom(reader, node);
    }
    *(char ***)slot = pairs.subjects;
    return 0;
}

static int read_boot_file(YamlReader *reader, const YamlNode *node, const YamlField *field,
                          void *slot) {
    const Scenario *scenario = reader->context;
    const ConfigFile *first;

    return scenario->config_path ? 0 : read_config_file(reader, node, field, &first);
}

/* Before the keys, which another version may spell differently. */
static int check_version(YamlReader *reader, const YamlNode *node) {
    uint64_t version;

    if (!node || (parse_unsigned(node->text, FORMAT_VERSION, &version) >= 0 && version > 0))
        return 0;
    return yaml_fail(reader, node, "version: '%.200s' is not supported; this release reads %d",
                     node->text, FORMAT_VERSION);
}

int scenario_read(Scenario *scenario, const YamlNode *root, Error *error) {
    const YamlField fields[] = {
        {"version"},
        {"name", yaml_read_name, offsetof(Scenario, name)},
        {"config", read_boot_file, .required = !scenario->config_path},
        {"set", read_overrides, offsetof(Scenario, overrides)},
        {"stand-ins", yaml_read_boolean, offsetof(Scenario, stand_ins)},
        {"emulate", yaml_read_boolean, offsetof(Scenario, emulate)},
        {"steps", read_steps, .required = true},
        {0},
    };
    YamlReader reader = {&scenario->arena, .error = error, .context = scenario};

    if (yaml_get(root, "services"))
        return yaml_fail(&reader, root,
                         "this is a configuration; a scenario has 'config' and 'steps'");
    if (scenario->config_path) {
        ConfigFile *chosen = must(arena_new(&scenario->arena, ConfigFile, 1));
        chosen->path = scenario->config_path;
        must_succeed(vector_append(&scenario->files, chosen));
    }
    int r = check_version(&reader, yaml_get(root, "version"));
    return r < 0 ? r : yaml_read_fields(&reader, root, fields, scenario);
}
