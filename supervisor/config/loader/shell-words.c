/* Warns of words that were meant for a shell or a unit file, but reach the program as they are. */
#include "common/text.h"
#include "supervisor/config/loader/loader.h"

#define CAPITALS "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

/* After one of these, the words may be a script. */
static bool runs_scripts(const char *word) {
    static char *const programs[] = {
        "sh",      "ash",   "bash", "dash", "ksh",  "mksh", "zsh",      "su",
        "runuser", "flock", "awk",  "gawk", "mawk", "perl", "envsubst", NULL,
    };
    return strv_contains(programs, basename(word));
}

static bool is_operator(const char *word) {
    return strv_contains((char *[]){"|", "||", "&&", "&", ">", ">>", "2>&1", NULL}, word) ||
           text_after(word, ">/") || text_after(word, ">>/") || text_after(word, "2>/");
}

/* $NAME, $NAME/PATH or --option=$NAME. Elsewhere a $ has other uses, as in a Java class's name. */
static bool has_variable(const char *word) {
    const char *dollar = strchr(word, '$');

    if (!dollar || (dollar > word && dollar[-1] != '=') || strpbrk(word, " \t\n"))
        return false;
    const char *end = dollar + 1 + strspn(dollar + 1, CAPITALS "_0123456789");
    return strspn(dollar + 1, CAPITALS) > 0 && (*end == '\0' || *end == '/');
}

/* "given" is a word that the supervisor does replace there, or NULL. */
static void check_words(Loader *loader, Location location, const char *key, char *const *words,
                        const char *given) {
    bool in_script = false;

    STRV_FOREACH(word, words) {
        /* A probe with a pipe in it would pass for ever. */
        if (is_operator(word)) {
            warn(loader, location,
                 "%s: no shell runs it, so '%.200s' is only an argument; write [sh, -c, \"...\"]",
                 key, word);
            return;
        }
        if (!in_script && has_variable(word) && !text_equal(word, given)) {
            warn(loader, location,
                 "%s: no shell runs it, so '%.200s' is passed as it stands; write the value out, "
                 "or write [sh, -c, \"exec ...\"]",
                 key, word);
            return;
        }
        in_script |= runs_scripts(word);
    }
}

static void check_command(Loader *loader, const Command *command, void *userdata) {
    if (command->verb == COMMAND_EXEC || command->verb == COMMAND_EXEC_BACKGROUND)
        check_words(loader, command->location, command_verb_name(command->verb), command->arguments,
                    NULL);
}

void warn_of_shell_words(Loader *loader) {
    for (size_t i = 0; i < loader->config->services.count; i++) {
        const ServiceConfig *service = loader->config->services.items[i];

        check_words(loader, service->location, "command", service->command, NULL);
        check_words(loader, service->location, "stop-command", service->stop_command, "$MAINPID");
        if (service->probe)
            check_words(loader, service->location, "probe", service->probe->command, "$MAINPID");
    }
    for_each_command(loader, check_command, NULL);
}
