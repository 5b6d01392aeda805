#include "supervisor/config/command.h"

#include "common/parse.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/names.h"

typedef struct Verb {
    const char *name;
    const char *usage;
    size_t min_arguments;
    size_t max_arguments;
    const char *flag;
} Verb;

#define EXEC_USAGE "[LABEL|- [USER [GROUP...]] --] PROGRAM [ARG...]"

static const Verb verbs[N_COMMAND_VERBS] = {
    [COMMAND_START] = {"start", "SERVICE", 1, 1},
    [COMMAND_STOP] = {"stop", "SERVICE", 1, 1},
    [COMMAND_RESTART] = {"restart", "[--only-if-running] SERVICE", 1, 1, "--only-if-running"},
    [COMMAND_ENABLE] = {"enable", "SERVICE", 1, 1},
    [COMMAND_EXEC_START] = {"exec_start", "SERVICE", 1, 1},
    [COMMAND_CLASS_START] = {"class_start", "CLASS", 1, 1},
    [COMMAND_CLASS_STOP] = {"class_stop", "CLASS", 1, 1},
    [COMMAND_CLASS_RESET] = {"class_reset", "CLASS", 1, 1},
    [COMMAND_CLASS_RESTART] = {"class_restart", "[--only-enabled] CLASS", 1, 1, "--only-enabled"},
    [COMMAND_SETPROP] = {"setprop", "NAME VALUE", 2, 2},
    [COMMAND_TRIGGER] = {"trigger", "EVENT", 1, 1},
    [COMMAND_WAIT_FOR_PROP] = {"wait_for_prop", "NAME VALUE", 2, 2},
    [COMMAND_EXEC] = {"exec", EXEC_USAGE, 1, SIZE_MAX},
    [COMMAND_EXEC_BACKGROUND] = {"exec_background", EXEC_USAGE, 1, SIZE_MAX},
    [COMMAND_WRITE] = {"write", "PATH TEXT", 2, 2},
    [COMMAND_COPY] = {"copy", "FROM TO", 2, 2},
    [COMMAND_MKDIR] = {"mkdir", "PATH [MODE [USER [GROUP]]]", 1, 4},
    [COMMAND_CHMOD] = {"chmod", "MODE PATH", 2, 2},
    [COMMAND_CHOWN] = {"chown", "USER [GROUP] PATH", 2, 3},
    [COMMAND_SYMLINK] = {"symlink", "TARGET PATH", 2, 2},
    [COMMAND_RM] = {"rm", "PATH", 1, 1},
    [COMMAND_RMDIR] = {"rmdir", "PATH", 1, 1},
    [COMMAND_WAIT] = {"wait", "PATH [DURATION]", 1, 2},
};

const char *command_verb_name(CommandVerb verb) {
    return verbs[verb].name;
}

static const Verb *find_verb(const char *name) {
    for (const Verb *verb = verbs; verb < verbs + N_COMMAND_VERBS; verb++)
        if (text_equal(verb->name, name))
            return verb;
    return NULL;
}

bool command_verb_exists(const char *name) {
    return find_verb(name) != NULL;
}

/* What holds a ${property} can be judged only when it runs. */
static bool is_literal(const char *word) {
    return word && !strstr(word, "${");
}

static int check_mode(const char *word, Error *error) {
    mode_t mode;
    if (is_literal(word) && parse_mode(word, &mode) < 0)
        return error_set(error, EINVAL, "'%.200s' is not an octal mode such as 0660", word);
    return 0;
}

static int check_program(char **arguments, Error *error) {
    while (*arguments && !text_equal(*arguments, "--"))
        arguments++;
    if (*arguments && !arguments[1])
        return error_set(error, EINVAL, "a program must follow --");
    return 0;
}

static int check_arguments(const Command *command, Error *error) {
    char **arguments = command->arguments;
    usec_t duration;

    switch (command->verb) {
    case COMMAND_SETPROP:
    case COMMAND_WAIT_FOR_PROP:
        return is_literal(arguments[0]) ? property_check(arguments[0], arguments[1], error) : 0;
    case COMMAND_TRIGGER:
        return is_literal(arguments[0]) ? event_name_check(arguments[0], error) : 0;
    case COMMAND_EXEC:
    case COMMAND_EXEC_BACKGROUND:
        return check_program(arguments, error);
    case COMMAND_MKDIR:
        if (text_equal(arguments[0], "-p") && text_after(text_or(arguments[1], ""), "/"))
            return error_set(error, EINVAL, "it makes the parents anyway; leave out the -p");
        return check_mode(arguments[1], error);
    case COMMAND_CHMOD:
        return check_mode(arguments[0], error);
    case COMMAND_WAIT:
        if (is_literal(arguments[1]) && parse_duration(arguments[1], &duration) < 0)
            return error_set(error, EINVAL, "'%.200s' is not a duration", arguments[1]);
        return 0;
    default:
        if (command_acts_on_service(command->verb) && is_literal(arguments[0]))
            return service_name_check(arguments[0], error);
        return 0;
    }
}

int command_parse(char **words, Command *ret, Error *error) {
    const Verb *verb = find_verb(words[0]);
    if (!verb)
        return error_set(error, EINVAL, "there is no command '%.200s'", words[0]);

    Command command = {.verb = (CommandVerb)(verb - verbs)};
    command.conditional = verb->flag && text_equal(words[1], verb->flag);
    command.arguments = words + 1 + command.conditional;
    size_t count = strv_length(command.arguments);
    if (count < verb->min_arguments || count > verb->max_arguments)
        return error_set(error, EINVAL, "expected '%s %s', but there %s %zu argument%s", verb->name,
                         verb->usage, count == 1 ? "is" : "are", count, count == 1 ? "" : "s");

    int r = check_arguments(&command, error);
    if (r < 0)
        return error_wrap(error, r, "%s", verb->name);
    *ret = command;
    return 0;
}
