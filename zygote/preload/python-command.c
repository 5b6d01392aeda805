#include "zygote/preload/python-command.h"

#include "common/fs.h"
#include "common/launch/program.h"
#include "zygote/preload/script.h"

#define MODULE_PREFIX "python:"

bool is_python_target(const char *target) {
    return text_after(target, MODULE_PREFIX) || text_ends_with(target, ".py");
}

/* python, python3 or python3.11 */
static bool is_interpreter_name(const char *path) {
    const char *version = text_after(basename(path), "python");
    return version && version[strspn(version, "0123456789.")] == '\0';
}

static int finish(RuntimeCommand *command, const char *script, char **arguments) {
    if (script && script[0] == '-')
        strv_add(&command->words, "--");
    if (script)
        strv_add(&command->words, script);
    strv_add_all(&command->words, arguments);
    return command->words.failed ? -ENOMEM : 1;
}

/* 1 if the line names a Python that is there. */
static int take_line(const ScriptLine *line, RuntimeCommand *command) {
    auto_free char *path = NULL;

    if (line->words.count == 0 || !is_interpreter_name(line->words.items[0]))
        return 0;
    const char *name = line->words.items[0];
    int r = line->is_searched ? program_find(name, &path) : text_replace(&path, name);
    if (r < 0 || !file_is_executable(path))
        return r == -ENOMEM ? r : 0;
    command->interpreter = TAKE(path);
    strv_add_all(&command->words, line->words.items);
    return 1;
}

int python_command_of_program(const char *path, char **argv, RuntimeCommand *command) {
    AUTO_DONE(script_line_done) ScriptLine line = {};

    if (is_interpreter_name(path))
        return text_replace(&command->interpreter, path) < 0 ? -ENOMEM
                                                             : finish(command, NULL, argv);
    int r = script_line_read(path, &line);
    if (r >= 0)
        r = take_line(&line, command);
    return r <= 0 ? r : finish(command, path, argv + 1);
}

static int of_script(char **argv, RuntimeCommand *command) {
    AUTO_DONE(script_line_done) ScriptLine line = {};

    int r = script_line_read(argv[0], &line);
    if (r >= 0)
        r = take_line(&line, command);
    if (r < 0)
        return r;
    if (r == 0 && line.words.count > 0 && !is_interpreter_name(line.words.items[0]) &&
        file_is_executable(argv[0]))
        return 0;
    if (r == 0)
        strv_add(&command->words, "python3");
    command->takes_any = r == 0 || line.is_searched;
    return finish(command, argv[0], argv + 1);
}

int python_command_of_target(char **argv, RuntimeCommand *command) {
    const char *module = text_after(argv[0], MODULE_PREFIX);

    command->target = argv[0];
    if (!module)
        return of_script(argv, command);
    command->takes_any = true;
    strv_add(&command->words, "python3");
    if (module[0] != '\0')
        strv_add_all(&command->words, (char *[]){"-m", (char *)module, NULL});
    return finish(command, NULL, argv + 1);
}

void runtime_command_done(RuntimeCommand *command) {
    free(command->interpreter);
    strv_builder_done(&command->words);
}
