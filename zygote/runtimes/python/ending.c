#include "zygote/runtimes/python/ending.h"

/* python3's, when it cannot flush its output. */
#define EXIT_FLUSH_FAILED 120

static int flush_stream(const char *name) {
    auto_decref PyObject *stream = Py_XNewRef(PySys_GetObject(name));
    if (!stream || stream == Py_None)
        return 0;

    auto_decref PyObject *closed = PyObject_GetAttrString(stream, "closed");
    bool is_closed = closed && PyObject_IsTrue(closed) > 0;
    PyErr_Clear();
    if (!is_closed)
        Py_DecRef(PyObject_CallMethod(stream, "flush", NULL));
    return PyErr_Occurred() ? -EIO : 0;
}

static void flush_quietly(void) {
    (void)flush_stream("stderr");
    PyErr_Clear();
    (void)flush_stream("stdout");
    PyErr_Clear();
}

static int flush_and_complain(void) {
    int r = flush_stream("stdout");
    if (r < 0) {
#if PY_VERSION_HEX >= 0x030d0000
        PyErr_FormatUnraisable("Exception ignored on flushing sys.stdout");
#else
        PyErr_WriteUnraisable(PySys_GetObject("stdout"));
#endif
    }
    r = flush_stream("stderr") < 0 ? -EIO : r;
    PyErr_Clear();
    return r;
}

/* Of a SystemExit. A code that is no number is a message, which may fail to be written. */
static int exit_status(PyObject *request) {
    auto_decref PyObject *code = PyObject_GetAttrString(request, "code");
    PyErr_Clear();
    if (code == Py_None)
        return EXIT_SUCCESS;
    if (code && PyLong_Check(code))
        return (int)(PyLong_AsLongLong(code) & 0xFF);

    auto_decref PyObject *stream = Py_XNewRef(PySys_GetObject("stderr"));
    if (stream && stream != Py_None)
        (void)PyFile_WriteObject(code ? code : request, stream, Py_PRINT_RAW);
    else
        (void)PyObject_Print(code ? code : request, stderr, Py_PRINT_RAW);
    PySys_WriteStderr("\n");
    return EXIT_FAILURE;
}

/* Reports the exception that ended the app, if one did, and returns the exit status. */
static int report_exception(bool ran_file) {
    auto_decref PyObject *type = NULL;
    auto_decref PyObject *value = NULL;
    auto_decref PyObject *traceback = NULL;

    PyErr_Fetch(&type, &value, &traceback);
    if (ran_file)
        flush_quietly();
    if (!type)
        return EXIT_SUCCESS;
    PyErr_NormalizeException(&type, &value, &traceback);
    if (!PyErr_GivenExceptionMatches(type, PyExc_SystemExit)) {
        PyErr_Restore(TAKE(type), TAKE(value), TAKE(traceback));
        PyErr_Print();
        return EXIT_FAILURE;
    }
    int status = exit_status(value);
    PyErr_Clear();
    return status;
}

static void call_if_imported(const char *name, const char *function) {
    auto_decref PyObject *module = Py_XNewRef(PyDict_GetItemString(PyImport_GetModuleDict(), name));
    if (module)
        Py_DecRef(PyObject_CallMethod(module, function, NULL));
    if (PyErr_Occurred())
        PyErr_WriteUnraisable(module);
}

static int park(PyObject *unused, PyFrameObject *frame, int event, PyObject *argument) {
    (void)PyEval_SaveThread();
    for (;;)
        pause();
    return 0;
}

/* Daemon threads must not see the teardown. Each stops for good at its next line or call. */
static void park_other_threads(void) {
    PyThreadState *own = PyThreadState_Get();
    PyThreadState *first = PyInterpreterState_ThreadHead(PyThreadState_GetInterpreter(own));

    if (first == own && !PyThreadState_Next(own))
        return;
#if PY_VERSION_HEX >= 0x030c0000
    PyEval_SetTraceAllThreads(park, NULL);
    PyEval_SetTrace(NULL, NULL);
#else
    for (PyThreadState *thread = first; thread; thread = PyThreadState_Next(thread))
        if (thread != own && _PyEval_SetTrace(thread, park, NULL) < 0)
            PyErr_Clear();
#endif
}

int ending_run(bool ran_file) {
    bool was_interrupted = PyErr_Occurred() == PyExc_KeyboardInterrupt;
    Error error;

    int status = report_exception(ran_file);
    call_if_imported("threading", "_shutdown");
    call_if_imported("atexit", "_run_exitfuncs");
    park_other_threads();
    if (flush_and_complain() < 0)
        status = EXIT_FLUSH_FAILED;
    if (glue_call(NULL, &error, "end_app", "()") < 0)
        fprintf(stderr, "zygote: the app's objects were not all finalised: %s\n", error.text);
    if (was_interrupted && signal(SIGINT, SIG_DFL) != SIG_ERR) {
        fflush(NULL);
        (void)raise(SIGINT);
    }
    return status;
}
