/* CPython, started once in the zygote and inherited by every child. */
#include "zygote/runtimes/python/app.h"

#include <fcntl.h>

#include "common/abi.h"
#include "common/paths.h"
#include "common/text.h"
#include "zygote/runtimes/python/heap.h"
#include "zygote/runtimes/python/python-config.h"
#include "zygote/runtimes/runtime.h"

#define SHORT_VERSION Py_STRINGIFY(PY_MAJOR_VERSION) "." Py_STRINGIFY(PY_MINOR_VERSION)
#define REHEARSALS 10
#define PATH_OPTION "--python-path="
#define VENV_OPTION "--python-venv="

static const RuntimeSettings *settings;
static char *venv;       /* resolved, or NULL */
static char *executable; /* the python3 that this interpreter stands in for */
/* CPython's after-fork work waits until Python is needed, so that other apps do not pay for it. */
static bool is_fresh_from_fork;

static char *interpreter_of(const char *directory) {
    return directory ? text_format("%s/bin/python3", directory) : NULL;
}

static int choose_venv(const char *directory, Error *error) {
    venv = realpath(directory, NULL);
    if (!venv)
        return error_errno(error, errno, "virtual environment %s", directory);

    auto_free char *marker = text_format("%s/pyvenv.cfg", venv);
    auto_free char *packages = text_format("%s/lib/python" SHORT_VERSION, venv);
    executable = interpreter_of(venv);
    if (!marker || !packages || !executable)
        return error_oom(error);
    if (access(marker, F_OK) < 0 || access(packages, F_OK) < 0)
        return error_set(error, EINVAL, "%s is not a virtual environment of Python " SHORT_VERSION,
                         directory);
    return 0;
}

static int choose_executable(Error *error) {
    const char *directory = runtime_option(settings, VENV_OPTION, getenv("VIRTUAL_ENV"));
    if (!text_is_empty(directory))
        return choose_venv(directory, error);

    /* By its usual name, unless that leads to another version. */
    const char *usual = PYTHON_BINDIR "/python3";
    const char *exact = PYTHON_BINDIR "/python" SHORT_VERSION;
    auto_free char *resolved = realpath(usual, NULL);
    executable = strdup(text_equal(resolved, exact) ? usual : exact);
    return executable ? 0 : error_oom(error);
}

static PyStatus preinitialize(const Locale *locale) {
    PyPreConfig config;

    PyPreConfig_InitPythonConfig(&config);
    config.configure_locale = false;
    /* This cannot be changed later, and is right both for UTF-8 locales and for C. */
    config.utf8_mode = text_equal(locale->encoding, "UTF-8");
    return Py_PreInitialize(&config);
}

static PyStatus initialize(void) {
    AUTO_DONE(PyConfig_Clear) PyConfig config;

    PyConfig_InitPythonConfig(&config);
    config.parse_argv = false;
    config.configure_c_stdio = false;
    /* Each app gets its own of these. */
    config.install_signal_handlers = false;
    config.user_site_directory = false;
    config.write_bytecode = false;

    PyStatus status = PyConfig_SetBytesString(&config, &config.program_name, executable);
    return PyStatus_Exception(status) ? status : Py_InitializeFromConfig(&config);
}

static int start_glue(Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder directories = {};

    runtime_options(settings, PATH_OPTION, &directories);
    int r = directories.failed ? error_oom(error) : glue_load(error);
    return r < 0 ? r : glue_call(NULL, error, "start", "(O&)", list_from_strv, directories.items);
}

static int start(const RuntimeSettings *given, StrvBuilder *files, Error *error) {
    settings = given;
    int r = choose_executable(error);
    if (r < 0)
        return r;
    Locale locale = locale_enter();
    if (environment_remember(&locale) < 0)
        return error_oom(error);

    PyStatus status = preinitialize(&locale);
    if (!PyStatus_Exception(status))
        status = initialize();
    if (PyStatus_Exception(status))
        return error_set(error, ENOEXEC, "%s", text_or(status.err_msg, "it asked to exit"));
    return start_glue(error);
}

static int preload(const char *module, StrvBuilder *files, Error *error) {
    auto_decref PyObject *paths = NULL;

    int r = glue_call(&paths, error, "preload", "(y)", module);
    if (r >= 0)
        strv_add_list(files, paths);
    return r;
}

static int finish_preloading(Error *error) {
    int r = glue_call(NULL, error, "finish_preloading", "()");
    heap_fill_gaps();
    /* What CPython caches or specialises on first use is then shared too. */
    for (int i = 0; r >= 0 && i < REHEARSALS; i++)
        app_rehearse();
    return r;
}

static int wake(Error *error) {
    if (!is_fresh_from_fork)
        return 0;
    PyOS_AfterFork_Child();
    int r = glue_call(NULL, error, "become_unique", "()");
    is_fresh_from_fork = r < 0; /* so that a failure in the pool is not forgotten */
    return r;
}

static void pre_fork(void) {
    (void)wake(NULL); /* in a child zygote */
    PyOS_BeforeFork();
}

static void post_fork_child(void) {
    is_fresh_from_fork = true;
}

static void warm_up(void) {
    if (wake(NULL) >= 0)
        app_rehearse();
    heap_touch_ahead();
}

/* The virtual environment that the app's caller has activated, unless it is the zygote's. */
static const char *other_venv(void) {
    const char *active = getenv("VIRTUAL_ENV");
    if (text_is_empty(active))
        return NULL;
    auto_free char *resolved = realpath(active, NULL);
    return resolved && !text_equal(resolved, venv) ? active : NULL;
}

static void add_python_command(const char *python, char **argv, StrvBuilder *command) {
    const char *module = text_after(argv[0], MODULE_PREFIX);

    strv_add_all(command, (char *[]){(char *)python, module ? "-m" : "--", NULL});
    strv_add(command, text_or(module, argv[0]));
    strv_add_all(command, argv + 1);
}

/* A machine has python3 for one ABI. For the other, a new zygote program runs the one target. */
static int add_zygote_command(const char *app_venv, char **argv, StrvBuilder *command) {
    auto_free char *zygote = install_path(INSTALL_BINDIR, abi_own()->zygote);
    if (!zygote)
        return -ENOMEM;

    strv_add_all(command, (char *[]){zygote, "/", "--runtime=python", NULL});
    strv_add_all(command, settings->options);
    if (app_venv || venv)
        strv_addf(command, VENV_OPTION "%s", text_or(app_venv, venv));
    strv_add(command, "--");
    strv_add_all(command, argv);
    return 0;
}

/* Slow, but right. */
static int prepare_cold_start(const char *app_venv, char **argv, StrvBuilder *command,
                              Error *error) {
    auto_free char *other = interpreter_of(app_venv);
    const char *python = app_venv ? other : executable;
    const Abi *abi;

    if (!python)
        return error_oom(error);
    if (!text_after(argv[0], MODULE_PREFIX) && faccessat(AT_FDCWD, argv[0], R_OK, AT_EACCESS) < 0)
        return error_errno(error, errno, "%s", argv[0]);
    if (runtime_option(settings, PATH_OPTION, NULL) || abi_of_file(python, &abi) < 0 ||
        abi != abi_own())
        return add_zygote_command(app_venv, argv, command) < 0 ? error_oom(error) : 0;
    add_python_command(python, argv, command);
    return 0;
}

static int prepare(char **argv, char *const *request_options, StrvBuilder *command, Error *error) {
    Locale locale = locale_enter();
    const char *app_venv = other_venv();

    if (app_venv || !environment_fits(&locale))
        return prepare_cold_start(app_venv, argv, command, error);
    int r = wake(error);
    return r < 0 ? r : app_prepare(argv, &locale, error);
}

const Runtime zygote_runtime = {
    .version = PROJECT_VERSION,
    .runs_initialisers = true,
    .start = start,
    .preload = preload,
    .finish_preloading = finish_preloading,
    .pre_fork = pre_fork,
    .post_fork_parent = PyOS_AfterFork_Parent,
    .post_fork_child = post_fork_child,
    .warm_up = warm_up,
    .prepare = prepare,
    .run = app_run,
};
