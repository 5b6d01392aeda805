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

/* "first_path" is for sys.path[0], or NULL. */
static int enter(char **argv, const char *first_path, const Locale *locale, Error *error) {
    return glue_call(NULL, error, "enter", "(O&yO&i)", list_from_strv, argv, first_path,
                     dict_from_environment, environ, locale->is_lenient);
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
    return enter(argv, resolved ? dirname(resolved) : NULL, locale, error);
}

static int prepare_module(char **argv, const Locale *locale, Error *error) {
    auto_free char *here = getcwd(NULL, 0);

    int r = enter(argv, here, locale, error);
    if (r < 0)
        return r;
    r = glue_call(NULL, error, "prepare_module", "(y)", module_name);
    return r == -ENOENT ? error_set(error, r, "%s: no such module", argv[0]) : r;
}

int app_prepare(char **argv, const Locale *locale, Error *error) {
    if (locale->is_coerced && setenv("LC_CTYPE", COERCED_LOCALE, 1) < 0)
        return error_oom(error);

    module_name = text_after(argv[0], MODULE_PREFIX);
    return module_name ? prepare_module(argv, locale, error) : prepare_script(argv, locale, error);
}

void app_rehearse(void) {
    static char source[] = "import os, sys\n"
                           "def main(n=1): return [os.sep, f'{n}', {'a': 0.5}, b'%d' % n]\n"
                           "if __name__ != '__main__': main()\n";

    (void)locale_enter();
    (void)glue_call(NULL, NULL, "rehearse", "(O&O&)", list_from_strv, (char *[]){"app.py", NULL},
                    dict_from_environment, environ);

    auto_fclose FILE *file = fmemopen(source, strlen(source), "r");
    auto_decref PyObject *globals = PyDict_New();
    if (file && globals) {
        Py_DecRef(PyRun_File(file, "app.py", Py_file_input, globals, globals));
        PyDict_Clear(globals);
    }
    PyErr_Clear();
    (void)setlocale(LC_CTYPE, "C");
}

/* From here and not from glue.py, which would show in tracebacks. */
static int run_module(void) {
    auto_decref PyObject *runpy = PyImport_ImportModule("runpy");
    auto_decref PyObject *result = runpy
                                       ? PyObject_CallMethod(runpy, "_run_module_as_main", "N",
                                                             PyUnicode_DecodeFSDefault(module_name))
                                       : NULL;
    if (!result)
        PyErr_Print();
    return result ? 0 : -1;
}

int app_run(void) {
    /* Neither returns after SystemExit. */
    int r = module_name ? run_module() : PyRun_SimpleFileEx(script, script_path, true);
    bool was_interrupted = r < 0 && PySys_GetObject("last_type") == PyExc_KeyboardInterrupt;

    int status = r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
    if (Py_FinalizeEx() < 0)
        status = EXIT_FLUSH_FAILED;
    if (was_interrupted && signal(SIGINT, SIG_DFL) != SIG_ERR)
        (void)raise(SIGINT);
    return status;
}
