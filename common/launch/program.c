#include "common/launch/program.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "common/fs.h"
#include "common/text.h"

/* The kernel follows no more scripts that interpret each other. */
#define INTERPRETERS_MAX 5
#define BLANKS " \t"

static int check_executable(const char *path) {
    struct stat file;

    if (stat(path, &file) < 0 || S_ISDIR(file.st_mode))
        return -ENOENT;
    return file_is_executable(path) ? 0 : -EACCES;
}

int program_find(const char *name, char **ret) {
    const char *directories = text_or(getenv("PATH"), DEFAULT_PATH);
    auto_free char *found = NULL;
    int result = -ENOENT;

    if (strchr(name, '/')) {
        found = strdup(name);
        result = found ? 0 : -ENOMEM;
    }
    for (const char *at = directories; !found && at;
         at = strchr(at, ':') ? strchr(at, ':') + 1 : NULL) {
        int length = (int)strcspn(at, ":");
        auto_free char *path = text_format("%.*s%s%s", length, at, length > 0 ? "/" : "./", name);
        int r = path ? check_executable(path) : -ENOMEM;
        if (r != -ENOENT)
            result = r;
        if (r == 0)
            found = TAKE(path);
    }
    if (found)
        *ret = TAKE(found);
    return result;
}

void program_read_first_line(const char *path, char *line, size_t size) {
    struct stat file;

    if (stat(path, &file) < 0 || !S_ISREG(file.st_mode) ||
        file_read_short(AT_FDCWD, path, line, size) < 0)
        line[0] = '\0';
    line[strcspn(line, "\n")] = '\0';
}

char *program_script_command(char *line) {
    if (!text_after(line, "#!"))
        return NULL;
    char *end = line + strlen(line);
    while (strchr(BLANKS, end[-1]))
        end--;
    *end = '\0';
    return line + strlen("#!") + strspn(line + strlen("#!"), BLANKS);
}

static char *next_word(char **rest) {
    char *word = *rest + strspn(*rest, BLANKS);

    *rest = word + strcspn(word, BLANKS);
    if (**rest != '\0')
        *(*rest)++ = '\0';
    return word;
}

static int refuse_interpreter(const char *name, int code, Error *error) {
    if (code == -ENOENT)
        return error_set(error, code,
                         "its interpreter is missing: %s; install it, or correct the #! line",
                         name);
    return error_errno(error, code, "its interpreter %s cannot be executed", name);
}

static int check_env(const char *name, Error *error) {
    auto_free char *path = NULL;

    if (name[0] == '\0' || name[0] == '-' || strchr(name, '='))
        return 0;
    int r = program_find(name, &path);
    return r < 0 ? refuse_interpreter(name, r, error) : 0;
}

static int check_script(const char *path, bool follows_env, unsigned depth, Error *error) {
    char line[SCRIPT_HEAD_SIZE];

    program_read_first_line(path, line, sizeof(line));
    if (text_after(line, "\xef\xbb\xbf#!"))
        return error_set(error, ENOEXEC,
                         "a byte order mark hides its #! line; save it without one");
    char *rest = program_script_command(line);
    if (!rest || depth == INTERPRETERS_MAX)
        return 0;

    const char *interpreter = next_word(&rest);
    bool is_env = text_equal(basename(interpreter), "env");
    const char *named = is_env ? next_word(&rest) : interpreter;
    if (text_ends_with(named, "\r"))
        return error_set(
            error, ENOENT,
            "it has Windows line endings (CRLF), so its interpreter is '%.*s\\r'; save it with LF",
            (int)strlen(named) - 1, named);
    if (interpreter[0] == '\0')
        return error_set(error, ENOEXEC, "its #! line names no interpreter");

    int r = check_executable(interpreter);
    if (r < 0)
        return refuse_interpreter(interpreter, r, error);
    if (is_env)
        return follows_env ? check_env(named, error) : 0;
    r = check_script(interpreter, follows_env, depth + 1, error);
    return r < 0 ? error_wrap(error, r, "its interpreter %s", interpreter) : 0;
}

int program_check_script(const char *path, bool follows_env, Error *error) {
    return check_script(path, follows_env, 0, error);
}

int program_explain_failure(const char *path, int code, Error *error) {
    bool may_be_in_file =
        (code == -ENOENT || code == -ENOTDIR || code == -EACCES || code == -ENOEXEC) &&
        check_executable(path) == 0;

    if (may_be_in_file && program_check_script(path, false, error) < 0)
        return error_wrap(error, code, "cannot execute %s", path);
    if (may_be_in_file && code == -ENOENT)
        return error_set(error, code,
                         "cannot execute %s: it exists, but the loader that it needs does not; "
                         "'zygotectl doctor' names that",
                         path);
    return error_errno(error, code, "cannot execute %s", path);
}

int program_execute(char *const *argv, Error *error) {
    auto_free char *path = NULL;

    int r = program_find(argv[0], &path);
    if (r < 0)
        return error_errno(error, r, "cannot execute %s", argv[0]);
    return program_explain_failure(path, or_errno(execv(path, argv)), error);
}
