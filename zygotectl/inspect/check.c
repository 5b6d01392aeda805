/* zygotectl check: is this configuration valid, and does this machine have what it names? */
#include "common/launch/accounts.h"
#include "common/launch/program.h"
#include "common/log.h"
#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/commands.h"
#include "zygotectl/config-choice.h"

static void warn_about(StrvBuilder *warnings, const ServiceConfig *service, const Error *why) {
    strv_addf(warnings, "%s:%u:%u: service %s: %s", service->location.file, service->location.line,
              service->location.column, service->name, why->text);
}

static void check_owner(StrvBuilder *warnings, const ServiceConfig *service, const char *user,
                        const char *group) {
    Error why;
    uid_t uid;
    gid_t gid;

    if (user && account_find_user(user, &uid, NULL, &why) < 0)
        warn_about(warnings, service, &why);
    if (group && account_find_group(group, &gid, &why) < 0)
        warn_about(warnings, service, &why);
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

static int check_program(const Config *config, const ServiceConfig *service, Error *why) {
    auto_free char *program =
        service->command ? expand_program(config, service->directory, service->command[0]) : NULL;
    auto_free char *path = NULL;

    /* A zygote's target need not be a file. */
    if (!program || (service->forked_by && program[0] != '/'))
        return 0;
    int r = program_find(program, &path);
    if (r >= 0)
        r = or_errno(access(path, service->forked_by ? F_OK : X_OK));
    if (r < 0)
        return error_errno(why, r, "cannot run %s on this machine", program);
    /* The zygote's own Python does not read the #! line. */
    if (service->forked_by && text_ends_with(path, ".py"))
        return 0;
    r = program_check_script(path, !has_own_path(service), why);
    return r < 0 ? error_wrap(why, r, "cannot run %s on this machine", program) : 0;
}

static void check_helper(const Config *config, const ServiceConfig *service, const char *directory,
                         char *const *words, StrvBuilder *warnings) {
    auto_free char *program = words ? expand_program(config, directory, words[0]) : NULL;
    auto_free char *path = NULL;
    Error why;

    if (!program || program_find(program, &path) < 0 ||
        program_check_script(path, !has_own_path(service), &why) >= 0)
        return;
    error_prepend(&why, "cannot run %s on this machine", program);
    warn_about(warnings, service, &why);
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

static void check_helpers(const Config *config, const ServiceConfig *service,
                          StrvBuilder *warnings) {
    check_helper(config, service, service->directory, service->stop_command, warnings);
    if (service->probe)
        check_helper(config, service, service->directory, service->probe->command, warnings);
    for (size_t i = 0; i < service->before_start.count; i++)
        check_helper(config, service, "/", executed_words(&service->before_start.items[i]),
                     warnings);
}

static void check_against_machine(const Config *config, const ServiceConfig *service,
                                  StrvBuilder *warnings) {
    Error why;

    if (check_program(config, service, &why) < 0)
        warn_about(warnings, service, &why);
    check_helpers(config, service, warnings);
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

static void print_text(const Config *config, char *const *warnings) {
    STRV_FOREACH(warning, warnings)
        log_warning("%s", warning);
    printf("Valid. Services: %zu, triggers: %zu, warnings: %zu.\n", config->services.count,
           config->n_triggers, strv_length(warnings));
}

static int check(ConfigChoice *choice, bool json, bool strict) {
    AUTO_DONE(strv_builder_done) StrvBuilder warnings = {0};
    Error error;

    if (config_choice_load(choice, &error) < 0) {
        if (json)
            print_json(error.text, NULL);
        return cli_fail(EXIT_USAGE, "%s", error.text);
    }
    const Config *config = choice->config;
    strv_add_all(&warnings, config->warnings);
    for (size_t i = 0; i < config->services.count; i++)
        check_against_machine(config, config->services.items[i], &warnings);

    if (json)
        print_json(NULL, must_items(&warnings));
    else
        print_text(config, must_items(&warnings));
    return strict && warnings.count > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int command_check(const Invocation *invocation) {
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'},
        {"set", required_argument, NULL, 's'},
        {"strict", no_argument, NULL, 'S'},
        {0},
    };
    AUTO_DONE(config_choice_done) ConfigChoice choice = {0};
    bool json = false;
    bool strict = false;

    for (int option; (option = cli_next_option(invocation, "", options)) != -1;)
        if (option == 'j')
            json = true;
        else if (!config_choice_take(&choice, option))
            strict = true;
    config_choice_take_operand(&choice, invocation);
    return check(&choice, json, strict);
}
