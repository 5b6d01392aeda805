#include "zygote/preload/script.h"

#include "common/launch/program.h"
#include "common/text.h"

#define BLANKS " \t"

/* "NAME" or "-S NAME ARG...". Whatever else env can do is left to env. */
static bool add_words_of_env(char *argument, StrvBuilder *words) {
    char *list = (char *)text_after(argument, "-S");
    char *name = list ? list + strspn(list, BLANKS) : argument;
    char *rest;

    if (name[0] == '\0' || name[0] == '-' || strpbrk(name, list ? "=$#\\\"'" : "=" BLANKS))
        return false;
    for (char *word = strtok_r(name, BLANKS, &rest); word; word = strtok_r(NULL, BLANKS, &rest))
        strv_add(words, word);
    return true;
}

int script_line_read(const char *path, ScriptLine *line) {
    char buffer[SCRIPT_HEAD_SIZE + 1];

    program_read_first_line(path, buffer, sizeof(buffer));
    /* A line that may have been cut short is left to the kernel. */
    char *rest = strlen(buffer) < SCRIPT_HEAD_SIZE ? program_script_command(buffer) : NULL;
    if (text_is_empty(rest))
        return 0;
    const char *interpreter = strsep(&rest, BLANKS);
    char *argument = rest ? rest + strspn(rest, BLANKS) : NULL;

    line->is_searched = argument && text_equal(basename(interpreter), "env") &&
                        add_words_of_env(argument, &line->words);
    if (!line->is_searched)
        strv_add_all(&line->words, (char *[]){(char *)interpreter, argument, NULL});
    return line->words.failed ? -ENOMEM : 0;
}

void script_line_done(ScriptLine *line) {
    strv_builder_done(&line->words);
}
