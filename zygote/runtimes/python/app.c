#include "zygote/runtimes/python/app.h"

#include <fcntl.h>
#include <libgen.h>
#include <locale.h>
#include <sys/stat.h>

#include "zygote/runtimes/python/command-line.h"
#include "zygote/runtimes/python/ending.h"
#include "zygote/runtimes/python/interpreter.h"
#include "zygote/runtimes/python/native.h"

typedef struct App {
    const RuntimeCommand *command;
    CommandLine line;
    Locale locale;
    FILE *source; /* of a script or stdin */
    char *source_name;
} App;

static App app;

/* As python3 makes __file__: nothing is resolved. */
static char *absolute_path(const char *path) {
    auto_free char *here = path[0] == '/' ? NULL : getcwd(NULL, 0);
    return here ? text_format("%s/%s", here, path) : strdup(path);
}

static PyObject *main_module(void) {
    return PyImport_AddModule("__main__");
}

/* __main__ and its globals were frozen with the preload. They are the app's, so the collector gets
 * them back. */
static void thaw_main(void) {
    PyObject *objects[] = {main_module(), PyModule_GetDict(main_module())};

    for (size_t i = 0; i < ARRAY_SIZE(objects); i++) {
        PyObject_GC_UnTrack(objects[i]);
        PyObject_GC_Track(objects[i]);
    }
}

/* A zip archive and byte code both have a NUL early on, which source cannot have. */
static bool is_source(int fd) {
    char start[512];

    ssize_t size = pread(fd, start, sizeof(start), 0);
    return size < 0 || !memchr(start, '\0', (size_t)size);
}

/* Opening a pipe would wait, so the script is opened only once it is sure to run here. */
static int inspect_script(const char *path, RuntimeChoice *choice, Error *error) {
    auto_close int fd = -1;
    struct stat file;

    int r = or_errno(stat(path, &file));
    if (r >= 0 && S_ISREG(file.st_mode))
        r = fd = or_errno(open(path, O_RDONLY | O_CLOEXEC));
    else if (r >= 0 && S_ISDIR(file.st_mode))
        r = -EISDIR;

    if (r < 0 && app.command->target)
        return error_errno(error, r, "%s", path);
    if (r == -EISDIR || (fd >= 0 && !is_source(fd)))
        choose_afresh(choice, "program", false, "%s is a directory, an archive or byte code", path);
    else if (r < 0)
        choose_afresh(choice, "program", false, "%s: %s", path, strerror(-r));
    return 0;
}

static int inspect_command_line(RuntimeChoice *choice, Error *error) {
    const CommandLine *line = &app.line;

    if (line->unfollowed)
        choose_afresh(choice, "option", false, "%s acts only as one starts", line->unfollowed);
    else if (line->program == PROGRAM_STDIN && isatty(STDIN_FILENO))
        choose_afresh(choice, "option", false, "the session is interactive");
    return line->program == PROGRAM_SCRIPT ? inspect_script(line->name, choice, error) : 0;
}

/* What python3 would put first on sys.path, or NULL. */
static char *first_path(const CommandLine *line) {
    if (line->program == PROGRAM_MODULE)
        return getcwd(NULL, 0);
    if (line->program != PROGRAM_SCRIPT)
        return strdup("");
    auto_free char *resolved = realpath(line->name, NULL);
    auto_free char *given = strdup(line->name);
    return resolved || given ? strdup(dirname(resolved ? resolved : given)) : NULL;
}

static int compare_with_preload(const char *function, const CommandLine *line, const Locale *locale,
                                RuntimeChoice *choice, Error *error) {
    auto_free char *first = first_path(line);
    auto_decref PyObject *verdict = NULL;
    const char *reason;
    const char *text;

    int r =
        glue_call(&verdict, error, function, "(sO&O&si)", line->flags, list_from_strv,
                  line->warnings.items, str_from_path, first, locale->encoding, locale->is_coerced);
    if (r < 0)
        return r;
    if (!PyArg_ParseTuple(verdict, "sy", &reason, &text))
        return error_set(error, EINVAL, "the verdict has a NUL");
    if (text_is_empty(reason))
        error_format(&choice->explanation, 0, "%s", text);
    else
        choose_afresh(choice, reason, true, "%s", text);
    return 0;
}

static int enter_streams(const Locale *locale, Error *error) {
    return glue_call(NULL, error, "enter_streams", "(i)", locale->is_lenient);
}

/* The steps that the caller's variables, directory or descriptors can make fail. None of them reads
 * input or runs the app's code, so a fresh interpreter can still take over. */
static int set_up(RuntimeChoice *choice, Error *error) {
    app.locale = locale_enter(command_line_uses_variables(&app.line));
    if (app.locale.unfollowed) {
        choose_afresh(choice, "variable", true, "%s is neither 0 nor 1", app.locale.unfollowed);
        return 0;
    }
    int r = compare_with_preload("judge", &app.line, &app.locale, choice, error);
    return r < 0 || !text_is_empty(choice->reason) ? r : enter_streams(&app.locale, error);
}

int app_choose(const RuntimeCommand *command, const char *interpreter, RuntimeChoice *choice,
               Error *error) {
    app.command = command;
    if (command_line_parse(command->words.items, &app.line) < 0)
        return error_oom(error);

    int r = inspect_command_line(choice, error);
    if (r < 0)
        return r;

    Error failure;
    r = glue_call(NULL, &failure, "take_environment", "(O&O&)", dict_from_environment, environ,
                  str_from_path, interpreter);
    if (r >= 0 && text_is_empty(choice->reason) && interpreter_is_own(interpreter, choice))
        r = set_up(choice, &failure);
    if (r < 0)
        choose_afresh(choice, "set-up", true, "the zygote's could not be set up: %s", failure.text);
    return 0;
}

static int enter(const CommandLine *line, const Locale *locale, const char *source_name,
                 Error *error) {
    auto_decref PyObject *is_unbuffered = NULL;

    int r = glue_call(&is_unbuffered, error, "enter", "(O&CO&O&O&ii)", list_from_strv, line->words,
                      line->program, str_from_path, line->name, list_from_strv, line->arguments,
                      str_from_path, source_name, locale->is_utf8_mode, locale->is_coerced);
    /* As python3 does, so that what extensions print keeps its place in the output. */
    if (is_unbuffered == Py_True) {
        (void)setvbuf(stdin, NULL, _IONBF, 0);
        (void)setvbuf(stdout, NULL, _IONBF, 0);
    }
    thaw_main();
    return r;
}

static int open_source(Error *error) {
    bool is_script = app.line.program == PROGRAM_SCRIPT;

    if (!is_script && app.line.program != PROGRAM_STDIN)
        return 0;
    app.source = is_script ? fopen(app.line.name, "rbe") : stdin;
    if (!app.source)
        return error_errno(error, errno, "%s", app.line.name);
    app.source_name = is_script ? absolute_path(app.line.name) : strdup("<stdin>");
    return app.source_name ? 0 : error_oom(error);
}

int app_prepare(Error *error) {
    int r = open_source(error);
    if (r >= 0)
        r = enter(&app.line, &app.locale, app.source_name, error);
    if (r < 0 || app.line.program != PROGRAM_MODULE || !app.command->target)
        return r;
    r = glue_call(NULL, error, "require_module", "(O&)", str_from_path, app.line.name);
    return r == -ENOENT ? error_set(error, r, "%s: no such module", app.command->target) : r;
}

void app_rehearse(void) {
    auto_decref PyObject *source = NULL;
    RuntimeChoice choice = {};
    CommandLine line;

    Locale locale = locale_enter(true);
    (void)command_line_parse((char *[]){"python3", "/app.py", NULL}, &line);
    native_trust_survey(true);
    (void)compare_with_preload("begin_rehearsal", &line, &locale, &choice, NULL);
    native_trust_survey(false);
    (void)enter_streams(&locale, NULL);
    (void)enter(&line, &locale, line.name, NULL);
    (void)glue_call(&source, NULL, "end_rehearsal", "()");

    char *text = source ? (char *)PyUnicode_AsUTF8(source) : NULL;
    auto_fclose FILE *file = text ? fmemopen(text, strlen(text), "r") : NULL;
    auto_decref PyObject *globals = PyDict_New();
    if (file && globals) {
        Py_DecRef(PyRun_File(file, "app.py", Py_file_input, globals, globals));
        PyDict_Clear(globals);
    }
    PyErr_Clear();
    (void)setlocale(LC_CTYPE, "C");
}

static PyObject *run_module(const char *name) {
    auto_decref PyObject *runpy = PyImport_ImportModule("runpy");
    return runpy ? PyObject_CallMethod(runpy, "_run_module_as_main", "O&", str_from_path, name)
                 : NULL;
}

static PyObject *run_text(const char *given, PyObject *globals) {
    PyCompilerFlags flags = {PyCF_IGNORE_COOKIE, PY_MINOR_VERSION};

    auto_decref PyObject *text = PyUnicode_DecodeFSDefault(given);
    const char *utf8 = text ? PyUnicode_AsUTF8(text) : NULL;
    auto_decref PyObject *code =
        utf8 ? Py_CompileStringFlags(utf8, "<string>", Py_file_input, &flags) : NULL;
    if (!code)
        return NULL;
    (void)glue_call(NULL, NULL, "remember_source", "(OO)", code, text);
    return PyEval_EvalCode(code, globals, globals);
}

/* From here and not from the glue, which would show in tracebacks. */
int app_run(void) {
    PyObject *globals = PyModule_GetDict(main_module());

    if (app.source)
        Py_DecRef(PyRun_FileEx(app.source, app.source_name, Py_file_input, globals, globals,
                               app.source != stdin));
    else if (app.line.program == PROGRAM_MODULE)
        Py_DecRef(run_module(app.line.name));
    else
        Py_DecRef(run_text(app.line.name, globals));
    return ending_run(app.source);
}
