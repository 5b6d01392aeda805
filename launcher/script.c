#include "launcher/script.h"

#include <unistd.h>

#include "common/launch/program.h"
#include "common/text.h"

#define LAUNCHER_NAME "zygote-run"
#define USUAL_INTERPRETER "python3"
#define BLANKS " \t"

static char *read_line(const char *path, char buffer[static SCRIPT_HEAD_SIZE]) {
    program_read_first_line(path, buffer, SCRIPT_HEAD_SIZE);
    return program_script_command(buffer);
}

static char *next_word(char **line) {
    char *word = strsep(line, BLANKS);
    if (*line)
        *line += strspn(*line, BLANKS);
    return word;
}

static bool is_program(const char *word, const char *name) {
    return word && text_equal(basename(word), name);
}

bool script_has_started_us(const char *first, const char *second) {
    char buffer[SCRIPT_HEAD_SIZE];

    char *line = read_line(second, buffer);
    return is_program(next_word(&line), LAUNCHER_NAME) && text_equal(line, first);
}

/* The builder stays empty if the line names another program. */
static void split_line(char *line, StrvBuilder *words) {
    char *word = next_word(&line);

    if (is_program(word, "env")) {
        word = next_word(&line);
        if (text_equal(word, "-S") || text_equal(word, "--split-string"))
            word = next_word(&line);
        else if (word && text_after(word, "-S"))
            word += strlen("-S");
        while (word && strchr(word, '='))
            word = next_word(&line);
    }
    if (is_program(word, LAUNCHER_NAME))
        for (; word; word = next_word(&line))
            strv_add(words, word);
}

/* As a zygote does, this takes a Python file in the working directory before one on PATH. */
static char *find_file(const char *name) {
    char *found = NULL;

    if (text_ends_with(name, ".py") && access(name, F_OK) == 0)
        return strdup(name);
    (void)program_find(name, &found);
    return found;
}

static void fill_in(Choices *choices, const Choices *from_line) {
    if (!choices->abi && !choices->zygote) {
        choices->abi = from_line->abi;
        choices->zygote = from_line->zygote;
    }
    choices->runtime_dir = text_or(choices->runtime_dir, from_line->runtime_dir);
    choices->name = text_or(choices->name, from_line->name);
    choices->explains |= from_line->explains;
}

int script_load(Script *script, char *const *argv, Choices *choices, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder builder = {0};
    auto_free char *path = find_file(argv[0]);
    Choices from_line = {0};
    char buffer[SCRIPT_HEAD_SIZE];

    split_line(path ? read_line(path, buffer) : NULL, &builder);
    if (builder.count == 0 && !builder.failed)
        return 0;
    if (strv_finish(&builder, &script->words) < 0)
        return error_oom(error);
    int n_taken = choices_parse(&from_line, script->words, error);
    if (n_taken < 0)
        return error_wrap(error, n_taken, "%s:1", path);
    fill_in(choices, &from_line);

    strv_add_all(&builder, script->words + n_taken);
    if (builder.count == 0)
        strv_add(&builder, USUAL_INTERPRETER);
    strv_add(&builder, path);
    strv_add_all(&builder, argv + 1);
    return strv_finish(&builder, &script->command) < 0 ? error_oom(error) : 1;
}

void script_done(Script *script) {
    strv_free(TAKE(script->words));
    strv_free(TAKE(script->command));
}
