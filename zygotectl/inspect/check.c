/* zygotectl check: is this configuration valid, and does this machine have what it names? */
#include "common/launch/accounts.h"
#include "common/launch/program.h"
#include "common/log.h"
#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/commands.h"
#include "zygotectl/config-choice.h"

/* More of one kind than this are summed up: the configuration is for another machine. */
#define ABSENCES_SHOWN_MAX 8
#define NAMES_SHOWN_MAX 5

typedef enum Topic {
    TOPIC_SERVICE, /* that the configuration lacks */
    TOPIC_PROGRAM, /* that this machine lacks */
    TOPIC_USER,
    TOPIC_GROUP,
    TOPIC_OTHER,
} Topic;

typedef struct Warnings {
    StrvBuilder all;
    Topic *topics; /* of each */
    size_t capacity;
    size_t counts[TOPIC_OTHER + 1];
    StrvBuilder absent[TOPIC_OTHER]; /* names, each once */
} Warnings;

static void warnings_done(Warnings *warnings) {
    strv_builder_done(&warnings->all);
    free(warnings->topics);
    for (Topic topic = 0; topic < TOPIC_OTHER; topic++)
        strv_builder_done(&warnings->absent[topic]);
}

static void add_warning(Warnings *warnings, const char *text, Topic topic, const char *name) {
    must_succeed(array_reserve(&warnings->topics, &warnings->capacity, warnings->all.count + 1,
                               sizeof(Topic)));
    warnings->topics[warnings->all.count] = topic;
    warnings->counts[topic]++;
    strv_add(&warnings->all, text);
    if (topic != TOPIC_OTHER && !strv_contains(warnings->absent[topic].items, name))
        strv_add(&warnings->absent[topic], name);
}

static void warn_about(Warnings *warnings, const ServiceConfig *service, const Error *why,
                       Topic topic, const char *name) {
    auto_free char *text =
        must(text_format(LOCATION_FORMAT ": service %s: %s", LOCATION_ARGUMENTS(service->location),
                         service->name, why->text));
    add_warning(warnings, text, topic, name);
}

static void add_loader_warning(Warnings *warnings, const char *text) {
    static const char lead_in[] = ": unknown service '";
    const char *found = strstr(text, lead_in);
    const char *rest = found ? found + strlen(lead_in) : "";
    auto_free char *name = must(strndup(rest, strcspn(rest, "'")));

    add_warning(warnings, text, found ? TOPIC_SERVICE : TOPIC_OTHER, name);
}

static void check_owner(Warnings *warnings, const ServiceConfig *service, const char *user,
                        const char *group) {
    Error why;
    uid_t uid;
    gid_t gid;

    int r = user ? account_find_user(user, &uid, NULL, &why) : 0;
    if (r < 0)
        warn_about(warnings, service, &why, r == -ESRCH ? TOPIC_USER : TOPIC_OTHER, user);
    r = group ? account_find_group(group, &gid, &why) : 0;
    if (r < 0)
        warn_about(warnings, service, &why, r == -ESRCH ? TOPIC_GROUP : TOPIC_OTHER, group);
}

static bool has_own_path(const ServiceConfig *service) {
    STRV_FOREACH(assignment, service->environment)
        if (text_after(assignment, "PATH="))
            return true;
    return false;
}

/* NULL if a property that it uses is not set yet. */
static char *expand_program(const Config *config, const char *directory, const char *word) {
    auto_free char *program = NULL;

    if (properties_expand(&config->properties, word, &program, NULL) < 0)
        return NULL;
    if (program[0] == '/' || !strchr(program, '/'))
        return TAKE(program);
    return must(text_format("%s/%s", text_equal(directory, "/") ? "" : directory, program));
}

static int check_executable(const ServiceConfig *service, const char *program, Error *why) {
    auto_free char *path = NULL;

    /* It is looked for on a PATH that is not this process's. */
    if (has_own_path(service) && !strchr(program, '/'))
        return 0;
    int r = program_find(program, &path);
    if (r >= 0)
        r = or_errno(access(path, X_OK));
    if (r < 0)
        return error_set(why, r, "%s", strerror(-r));
    return program_check_script(path, !has_own_path(service), why) < 0 ? -ENOEXEC : 0;
}

/* A zygote's target need not be a file, and its own Python does not read the #! line. */
static int check_target(const ServiceConfig *service, const char *target, Error *why) {
    if (target[0] != '/')
        return 0;
    int r = or_errno(access(target, F_OK));
    if (r < 0)
        return error_set(why, r, "%s", strerror(-r));
    if (text_ends_with(target, ".py"))
        return 0;
    return program_check_script(target, !has_own_path(service), why) < 0 ? -ENOEXEC : 0;
}

/* The words are the service's command or a helper's, and may be NULL. */
static void check_command(const Config *config, const ServiceConfig *service, const char *directory,
                          char *const *words, Warnings *warnings) {
    auto_free char *program = words ? expand_program(config, directory, words[0]) : NULL;
    bool is_main = words == service->command;
    Error why;

    if (!program)
        return;
    int r = is_main && service->forked_by ? check_target(service, program, &why)
                                          : check_executable(service, program, &why);
    if (r >= 0)
        return;
    error_prepend(&why, "cannot run %s on this machine", program);
    warn_about(warnings, service, &why, is_main && r == -ENOENT ? TOPIC_PROGRAM : TOPIC_OTHER,
               words[0]);
}

/* From the program on, or NULL if the command executes none. */
static char *const *executed_words(const Command *command) {
    if (command->verb != COMMAND_EXEC && command->verb != COMMAND_EXEC_BACKGROUND)
        return NULL;
    for (char *const *word = command->arguments; *word; word++)
        if (text_equal(*word, "--"))
            return word + 1;
    return command->arguments;
}

static void check_commands(const Config *config, const ServiceConfig *service, Warnings *warnings) {
    check_command(config, service, service->directory, service->command, warnings);
    check_command(config, service, service->directory, service->stop_command, warnings);
    if (service->probe)
        check_command(config, service, service->directory, service->probe->command, warnings);
    for (size_t i = 0; i < service->before_start.count; i++)
        check_command(config, service, "/", executed_words(&service->before_start.items[i]),
                      warnings);
}

static void check_against_machine(const Config *config, const ServiceConfig *service,
                                  Warnings *warnings) {
    check_commands(config, service, warnings);
    check_owner(warnings, service, service->user, service->group);
    STRV_FOREACH(group, service->groups)
        check_owner(warnings, service, NULL, group);
    for (size_t i = 0; i < service->n_sockets; i++)
        check_owner(warnings, service, service->sockets[i].user, service->sockets[i].group);
}

static void print_json(const char *failure, char *const *warnings) {
    AUTO(json_decref)
    json_t *document = must(json_pack("{s:b, s:o, s:[]}", "valid", !failure, "error",
                                      cli_json_text(failure), "warnings"));
    STRV_FOREACH(warning, warnings)
        cli_json_append_text(json_object_get(document, "warnings"), warning);
    cli_print_json(document);
}

static bool is_summed_up(const Warnings *warnings, Topic topic) {
    return topic != TOPIC_OTHER && warnings->counts[topic] > ABSENCES_SHOWN_MAX;
}

static void sum_up(const StrvBuilder *names, Topic topic) {
    static const char *const headings[] = {
        [TOPIC_SERVICE] = "unknown services",
        [TOPIC_PROGRAM] = "programs that this machine lacks",
        [TOPIC_USER] = "users that this machine lacks",
        [TOPIC_GROUP] = "groups that this machine lacks",
    };
    AUTO_DONE(strv_builder_done) StrvBuilder first = {0};

    for (size_t i = 0; i < MIN(names->count, NAMES_SHOWN_MAX); i++)
        strv_add(&first, must_items(names)[i]);
    if (names->count > first.count)
        strv_addf(&first, "and %zu more", names->count - first.count);
    auto_free char *list = must_join(&first, ", ");
    log_warning("%s (%zu): %s; --verbose shows each place", headings[topic], names->count, list);
}

static void print_text(const Config *config, const Warnings *warnings, bool verbose) {
    for (size_t i = 0; i < warnings->all.count; i++) {
        Topic topic = warnings->topics[i];
        if (verbose || !is_summed_up(warnings, topic))
            log_warning("%s", must_items(&warnings->all)[i]);
    }
    for (Topic topic = 0; topic < TOPIC_OTHER; topic++)
        if (!verbose && is_summed_up(warnings, topic))
            sum_up(&warnings->absent[topic], topic);
    printf("Valid. Services: %zu, triggers: %zu, warnings: %zu.\n", config->services.count,
           config->n_triggers, warnings->all.count);
}

static int check(ConfigChoice *choice, bool json, bool strict, bool verbose) {
    AUTO_DONE(warnings_done) Warnings warnings = {0};
    Error error;

    if (config_choice_load(choice, &error) < 0) {
        if (json)
            print_json(error.text, NULL);
        return cli_fail(EXIT_USAGE, "%s", error.text);
    }
    const Config *config = choice->config;
    STRV_FOREACH(warning, config->warnings)
        add_loader_warning(&warnings, warning);
    for (size_t i = 0; i < config->services.count; i++)
        check_against_machine(config, config->services.items[i], &warnings);

    if (json)
        print_json(NULL, must_items(&warnings.all));
    else
        print_text(config, &warnings, verbose);
    return strict && warnings.all.count > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int command_check(const Invocation *invocation) {
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'},    {"config", required_argument, NULL, 'c'},
        {"verbose", no_argument, NULL, 'v'}, {"set", required_argument, NULL, 's'},
        {"strict", no_argument, NULL, 'S'},  {0},
    };
    AUTO_DONE(config_choice_done) ConfigChoice choice = {0};
    bool json = false;
    bool strict = false;
    bool verbose = false;

    for (int option; (option = cli_next_option(invocation, "v", options)) != -1;)
        if (option == 'j')
            json = true;
        else if (option == 'v')
            verbose = true;
        else if (!config_choice_take(&choice, option))
            strict = true;
    config_choice_take_operand(&choice, invocation);
    return check(&choice, json, strict, verbose);
}
