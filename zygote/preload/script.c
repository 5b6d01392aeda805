#include "zygote/preload/script.h"

#include <sys/stat.h>

#include "common/fs.h"
#include "common/text.h"

#define LINE_SIZE 256 /* the kernel's */
#define BLANKS " \t"

/* Without the #! and the blanks around it. A pipe is left unread. */
static char *first_line(const char *path, char buffer[static LINE_SIZE + 1]) {
    struct stat file;

    if (stat(path, &file) < 0 || !S_ISREG(file.st_mode) ||
        file_read_short(AT_FDCWD, path, buffer, LINE_SIZE + 1) < 0 || !text_after(buffer, "#!"))
        return NULL;
    char *end = buffer + strcspn(buffer, "\n");
    if (end == buffer + LINE_SIZE)
        return NULL;
    while (strchr(BLANKS, end[-1]))
        end--;
    *end = '\0';
    return buffer + 2 + strspn(buffer + 2, BLANKS);
}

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
    char buffer[LINE_SIZE + 1];

    char *rest = first_line(path, buffer);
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
