#include "zygote/runtimes/python/app.h"

#include <libgen.h>
#include <locale.h>
#include <sys/stat.h>

#include "common/text.h"

/* python3's, when it cannot flush its output. */
#define EXIT_FLUSH_FAILED 120

/* One or the other. */
static const char *module_name;
static FILE *script;
static char *script_path;

/* As python3 makes __file__: nothing is resolved. */
static char *absolute_path(const char *path) {
    auto_free char *here = path[0] == '/' ? NULL : getcwd(NULL, 0);
    return here ? text_format("%s/%s", here, path) : strdup(path);
}

static PyObject *main_module(void) {
    return PyImport_AddModule("__main__");
}

/* These two are the app's, and all else is frozen. */
static void thaw_main(void) {
    PyObject *objects[] = {main_module(), PyModule_GetDict(main_module())};

    for (size_t i = 0; i < ARRAY_SIZE(objects); i++) {
        PyObject_GC_UnTrack(objects[i]);
        PyObject_GC_Track(objects[i]);
    }
}

/* As python3 does, so that what extensions print keeps its place in the output. */
static void unbuffer_c_stdio(void) {
    const char *value = getenv("PYTHONUNBUFFERED");

    if (text_is_empty(value) || text_equal(value, "0"))
        return;
    (void)setvbuf(stdin, NULL, _IONBF, 0);
    (void)setvbuf(stdout, NULL, _IONBF, 0);
}

/* "first_path" is for sys.path[0], or NULL. */
static int enter(char **argv, const char *first_path, const Locale *locale, Error *error) {
    int r = glue_call(NULL, error, "enter", "(O&O&O&i)", list_from_strv, argv, str_from_path,
                      first_path, dict_from_environment, environ, locale->is_lenient);
    unbuffer_c_stdio();
    thaw_main();
    return r;
}

static int prepare_script(char **argv, const Locale *locale, Error *error) {
    struct stat file;

    script = fopen(argv[0], "rbe");
    if (!script || fstat(fileno(script), &file) < 0)
        return error_errno(error, errno, "%s", argv[0]);
    if (S_ISDIR(file.st_mode))
        return error_errno(error, EISDIR, "%s", argv[0]);

    script_path = absolute_path(argv[0]);
    auto_free char *resolved = realpath(argv[0], NULL);
    if (!script_path)
        return error_oom(error);
    int r = enter(argv, resolved ? dirname(resolved) : NULL, locale, error);
    return r < 0 ? r : glue_call(NULL, error, "prepare_script", "(O&)", str_from_path, script_path);
}

static int prepare_module(char **argv, const Locale *locale, Error *error) {
    auto_free char *here = getcwd(NULL, 0);

    int r = enter(argv, here, locale, error);
    if (r < 0)
        return r;
    r = glue_call(NULL, error, "prepare_module", "(O&)", str_from_path, module_name);
    return r == -ENOENT ? error_set(error, r, "%s: no such module", argv[0]) : r;
}

int app_prepare(char **argv, const Locale *locale, Error *error) {
    if (locale->is_coerced && setenv("LC_CTYPE", COERCED_LOCALE, 1) < 0)
        return error_oom(error);

    module_name = text_after(argv[0], MODULE_PREFIX);
    return module_name ? prepare_module(argv, locale, error) : prepare_script(argv, locale, error);
}

void app_rehearse(void) {
    auto_decref PyObject *source = NULL;

    (void)locale_enter();
    (void)glue_call(&source, NULL, "rehearse", "(O&O&)", list_from_strv, (char *[]){"app.py", NULL},
                    dict_from_environment, environ);
    thaw_main();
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

/* From here and not from glue.py, which would show in tracebacks. */
static bool run_main(void) {
    PyObject *globals = PyModule_GetDict(main_module());

    auto_decref PyObject *runpy = module_name ? PyImport_ImportModule("runpy") : NULL;
    auto_decref PyObject *result = NULL;
    if (runpy)
        result = PyObject_CallMethod(runpy, "_run_module_as_main", "N",
                                     PyUnicode_DecodeFSDefault(module_name));
    else if (script)
        result = PyRun_FileEx(script, script_path, Py_file_input, globals, globals, true);
    return result;
}

/* Reports the exception that ended the app, and returns the exit status. */
static int report_exception(void) {
    auto_decref PyObject *type = NULL;
    auto_decref PyObject *value = NULL;
    auto_decref PyObject *traceback = NULL;
    auto_decref PyObject *status = NULL;

    PyErr_Fetch(&type, &value, &traceback);
    PyErr_NormalizeException(&type, &value, &traceback);
    if (script)
        (void)glue_call(NULL, NULL, "flush_streams", "()");
    if (!PyErr_GivenExceptionMatches(type, PyExc_SystemExit)) {
        PyErr_Restore(TAKE(type), TAKE(value), TAKE(traceback));
        PyErr_Print();
        return EXIT_FAILURE;
    }
    return glue_call(&status, NULL, "exit_status", "(O)", value) < 0 ? EXIT_FAILURE
                                                                     : (int)PyLong_AsLong(status);
}

static void call_if_imported(const char *name, const char *function) {
    auto_decref PyObject *module = Py_XNewRef(PyDict_GetItemString(PyImport_GetModuleDict(), name));
    if (module)
        Py_DecRef(PyObject_CallMethod(module, function, NULL));
    if (PyErr_Occurred())
        PyErr_WriteUnraisable(module);
}

/* As Py_FinalizeEx(), which is called only if it has anything to do that could be noticed. */
static int finalise(void) {
    PyObject *is_done = NULL;

    call_if_imported("threading", "_shutdown");
    call_if_imported("atexit", "_run_exitfuncs");
    if (glue_call(&is_done, NULL, "release_app", "()") >= 0 && is_done == Py_True)
        return 0;
    (void)glue_call(NULL, NULL, "thaw", "()");
    return Py_FinalizeEx();
}

int app_run(void) {
    bool succeeded = run_main();
    bool was_interrupted = PyErr_Occurred() == PyExc_KeyboardInterrupt;

    int status = succeeded ? EXIT_SUCCESS : report_exception();
    if (succeeded && script)
        (void)glue_call(NULL, NULL, "flush_streams", "()");
    if (finalise() < 0)
        status = EXIT_FLUSH_FAILED;
    if (was_interrupted && signal(SIGINT, SIG_DFL) != SIG_ERR)
        (void)raise(SIGINT);
    return status;
}
