/* A list of commands, as in on-restart and run. */
#include "supervisor/config/command.h"
#include "supervisor/config/sections/sections.h"

static int refuse_verb(YamlReader *reader, const YamlNode *node, const char *word) {
    const char *names[N_COMMAND_VERBS + 1] = {0};

    for (int verb = 0; verb < N_COMMAND_VERBS; verb++)
        names[verb] = command_verb_name((CommandVerb)verb);
    int r = yaml_refuse_unknown(reader, node, "command", word, names, sizeof(names[0]));
    if (strstr(reader->error->text, "did you mean"))
        return r;
    return error_set(reader->error, r, "%s; to run a program, put 'exec' in front",
                     reader->error->text);
}

static int read_command(YamlReader *reader, const YamlNode *node, const YamlField *field,
                        void *slot) {
    Command *command = slot;
    char **words;

    if (node->kind == YAML_MAPPING)
        return yaml_fail(reader, node,
                         "%s: a command is a string such as 'restart media', or a list of words; "
                         "put quotes around one that has ': ' in it",
                         field->key);
    int r = read_words(reader, node, field, &words);
    if (r < 0)
        return r;
    if (!command_verb_exists(words[0]))
        return refuse_verb(reader, node, words[0]);
    r = command_parse(words, command, reader->error);
    if (r < 0)
        return error_locate(reader->error, r, node->location);
    command->location = node->location;
    return 0;
}

int read_commands(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    CommandList *list = slot;
    return yaml_read_array(reader, node, field, read_command, sizeof(Command), &list->items,
                           &list->count);
}
