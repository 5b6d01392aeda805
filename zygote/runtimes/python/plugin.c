/* CPython, started once in the zygote and inherited by every child. */
#include "zygote/runtimes/python/app.h"

#include "zygote/runtimes/python/heap.h"
#include "zygote/runtimes/python/interpreter.h"
#include "zygote/runtimes/python/native.h"

#define REHEARSALS 10

/* Set in a process that only stands in for python3, where nothing is preloaded. */
static const char *plain_interpreter;
static char *const *plain_words;
/* CPython's after-fork work waits until Python is needed, so that other apps do not pay for it. */
static bool is_fresh_from_fork;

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
    /* The glue does it, to see what .pth files consult. */
    config.site_import = false;
    /* Each app gets its own of these. */
    config.install_signal_handlers = false;
    config.user_site_directory = false;
    config.write_bytecode = false;

    PyStatus status = PyConfig_SetBytesString(&config, &config.program_name, interpreter_own());
    return PyStatus_Exception(status) ? status : Py_InitializeFromConfig(&config);
}

static int start_glue(const RuntimeSettings *settings, const Locale *locale, Error *error) {
    native_init(settings);
    int r = glue_load(error);
    if (r < 0)
        return r;
    return glue_call(NULL, error, "start", "(O&O&si)", list_from_strv, settings->options,
                     list_from_strv, settings->meant_variables, locale->encoding,
                     locale->is_coerced);
}

static int start(const RuntimeSettings *settings, StrvBuilder *files, Error *error) {
    plain_interpreter = runtime_option(settings, FRESH_OPTION, NULL);
    if (plain_interpreter)
        return 0;

    /* What these two consult is kept out of the journal. It need not be the same for an app, whose
     * interpreter and locale are worked out anew. */
    StrvBuilder earlier = *settings->journal;
    *settings->journal = (StrvBuilder){};
    int r = interpreter_init(settings, error);
    Locale locale = locale_enter(true);
    strv_builder_done(settings->journal);
    *settings->journal = earlier;
    if (r < 0)
        return r;

    heap_group_arenas();
    PyStatus status = preinitialize(&locale);
    if (!PyStatus_Exception(status))
        status = initialize();
    if (PyStatus_Exception(status))
        return error_set(error, ENOEXEC, "%s", text_or(status.err_msg, "it asked to exit"));
    return start_glue(settings, &locale, error);
}

static int preload(const char *module, StrvBuilder *files, Error *error) {
    auto_decref PyObject *paths = NULL;

    if (plain_interpreter)
        return error_set(error, EINVAL, "nothing can be preloaded with " FRESH_OPTION);
    int r = glue_call(&paths, error, "preload", "(O&)", str_from_path, module);
    if (r >= 0)
        strv_add_list(files, paths);
    return r;
}

static int finish_preloading(Error *error) {
    if (plain_interpreter)
        return 0;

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

static int finish(Error *error) {
    return plain_interpreter ? 0 : glue_call(NULL, error, "end_zygote", "()");
}

static void trust_survey(void) {
    native_trust_survey(true);
}

static int choose(const RuntimeCommand *command, RuntimeChoice *choice, Error *error) {
    plain_words = command->words.items;
    if (plain_interpreter)
        return 0;

    auto_free char *path = interpreter_of(command);
    int r = path ? wake(error) : error_oom(error);
    if (r >= 0)
        r = app_choose(command, path, choice, error);
    if (r < 0 || text_is_empty(choice->reason))
        return r;
    return interpreter_start_afresh(command, path, choice) < 0 ? error_oom(error) : 0;
}

static int prepare(char **argv, char *const *request_options, Error *error) {
    return plain_interpreter ? 0 : app_prepare(error);
}

static int run(void) {
    AUTO_DONE(strv_builder_done) StrvBuilder words = {};

    if (!plain_interpreter)
        return app_run();
    strv_add(&words, plain_interpreter);
    strv_add_all(&words, plain_words + 1);
    return words.failed ? EXIT_FAILURE : Py_BytesMain((int)words.count, words.items);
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
    .finish = finish,
    .survey_files = native_survey_files,
    .trust_survey = trust_survey,
    .choose = choose,
    .prepare = prepare,
    .run = run,
};
