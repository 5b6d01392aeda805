/* The functions that reach into the interpreter, the zygote and the C library. */
#include "zygote/runtimes/python/native.h"

#include <dlfcn.h>
#include <fnmatch.h>

static const RuntimeSettings *settings;
static PyObject *import_function;

/* What importing readline set up. */
static char *(*readline_function)(FILE *, FILE *, const char *);
static struct sigaction readline_resize_action;

static PyObject *set_flag(PyObject *self, PyObject *arguments) {
    Py_ssize_t index;
    PyObject *value;

    if (!PyArg_ParseTuple(arguments, "nO", &index, &value))
        return NULL;
    PyObject *flags = PySys_GetObject("flags");
    Py_DecRef(PyStructSequence_GetItem(flags, index));
    PyStructSequence_SetItem(flags, index, Py_NewRef(value));
    Py_RETURN_NONE;
}

/* Debuggers, profilers and coverage tools are not to see it. */
static bool call_untraced(PyObject *hook, PyObject *arguments, PyObject *keywords) {
    PyThreadState_EnterTracing(PyThreadState_Get());
    auto_decref PyObject *result = PyObject_Call(hook, arguments, keywords);
    PyThreadState_LeaveTracing(PyThreadState_Get());
    return result;
}

static PyObject *call_around(PyObject *functions, PyObject *arguments, PyObject *keywords) {
    PyObject *after = PyTuple_GET_ITEM(functions, 2);
    PyObject *exception[3];

    if (!call_untraced(PyTuple_GET_ITEM(functions, 0), arguments, keywords))
        return NULL;
    auto_decref PyObject *result =
        PyObject_Call(PyTuple_GET_ITEM(functions, 1), arguments, keywords);
    if (after == Py_None)
        return TAKE(result);

    PyErr_Fetch(&exception[0], &exception[1], &exception[2]);
    auto_decref PyObject *outcome = PyTuple_Pack(1, result ? result : Py_None);
    bool succeeded = outcome && call_untraced(after, outcome, NULL);
    if (!result)
        PyErr_Restore(exception[0], exception[1], exception[2]);
    return succeeded ? TAKE(result) : NULL;
}

static PyObject *around(PyObject *self, PyObject *functions) {
    static PyMethodDef method = {"around", (PyCFunction)(void (*)(void))call_around,
                                 METH_VARARGS | METH_KEYWORDS};
    PyObject *each[3];

    if (!PyArg_UnpackTuple(functions, "around", 3, 3, &each[0], &each[1], &each[2]))
        return NULL;
    return PyCFunction_New(&method, functions);
}

static PyObject *call_import(PyObject *builtins, PyObject *arguments, PyObject *keywords) {
    return PyObject_Call(import_function, arguments, keywords);
}

static PyObject *as_import(PyObject *self, PyObject *function) {
    static PyMethodDef method = {"__import__", (PyCFunction)(void (*)(void))call_import,
                                 METH_VARARGS | METH_KEYWORDS};
    PyObject *real = PyDict_GetItemString(PyEval_GetBuiltins(), method.ml_name);

    if (!real || !PyCFunction_Check(real))
        return PyErr_Format(PyExc_TypeError, "__import__ has been replaced");
    const PyCFunctionObject *model = (PyCFunctionObject *)real;
    import_function = Py_NewRef(function);
    method.ml_doc = model->m_ml->ml_doc;
    return PyCFunction_NewEx(&method, model->m_self, model->m_module);
}

static PyObject *as_method(PyObject *self, PyObject *function) {
    return PyInstanceMethod_New(function);
}

static PyObject *set_type(PyObject *self, PyObject *arguments) {
    PyObject *object;
    PyObject *type;

    if (!PyArg_ParseTuple(arguments, "OO!", &object, &PyType_Type, &type))
        return NULL;
    Py_SET_TYPE(object, (PyTypeObject *)Py_NewRef(type));
    Py_RETURN_NONE;
}

static PyObject *take_journal(PyObject *self, PyObject *unused) {
    AUTO_DONE(strv_builder_done) StrvBuilder entries = *settings->journal;

    *settings->journal = (StrvBuilder){};
    return entries.failed ? PyErr_NoMemory() : list_from_strv(entries.items);
}

static PyObject *protect_belongings(PyObject *self, PyObject *on) {
    settings->protect_belongings(on == Py_True);
    Py_RETURN_NONE;
}

static PyObject *matches(PyObject *self, PyObject *arguments) {
    auto_decref PyObject *pattern = NULL;
    auto_decref PyObject *text = NULL;

    if (!PyArg_ParseTuple(arguments, "O&O&", PyUnicode_FSConverter, &pattern, PyUnicode_FSConverter,
                          &text))
        return NULL;
    return PyBool_FromLong(fnmatch(PyBytes_AS_STRING(pattern), PyBytes_AS_STRING(text), 0) == 0);
}

static PyObject *suspend_readline(PyObject *self, PyObject *unused) {
    readline_function = TAKE(PyOS_ReadlineFunctionPointer);
    (void)sigaction(SIGWINCH, NULL, &readline_resize_action);
    Py_RETURN_NONE;
}

static PyObject *resume_readline(PyObject *self, PyObject *path) {
    PyOS_ReadlineFunctionPointer = readline_function;
    (void)sigaction(SIGWINCH, &readline_resize_action, NULL);

    void *handle = dlopen(path == Py_None ? NULL : PyBytes_AsString(path), RTLD_NOW | RTLD_NOLOAD);
    const char **name = handle ? dlsym(handle, "rl_terminal_name") : NULL;
    int (*reset_terminal)(const char *) = handle ? dlsym(handle, "rl_reset_terminal") : NULL;
    int (*read_init_file)(const char *) = handle ? dlsym(handle, "rl_read_init_file") : NULL;
    if (name && reset_terminal && read_init_file) {
        *name = strdup(text_or(getenv("TERM"), "dumb"));
        (void)reset_terminal(*name);
        (void)read_init_file(NULL); /* it may have sections by terminal */
    }
    Py_RETURN_NONE;
}

void native_init(const RuntimeSettings *given) {
    settings = given;
}

int native_add_functions(PyObject *module) {
    static PyMethodDef functions[] = {
        {"set_flag", set_flag, METH_VARARGS},
        {"around", around, METH_VARARGS},
        {"as_import", as_import, METH_O},
        {"as_method", as_method, METH_O},
        {"set_type", set_type, METH_VARARGS},
        {"take_journal", take_journal, METH_NOARGS},
        {"protect_belongings", protect_belongings, METH_O},
        {"matches", matches, METH_VARARGS},
        {"suspend_readline", suspend_readline, METH_NOARGS},
        {"resume_readline", resume_readline, METH_O},
        {0},
    };
    if (PyModule_AddFunctions(module, functions) < 0 ||
        PyModule_AddFunctions(module, native_file_functions) < 0)
        return -1;
    return PyModule_AddFunctions(module, native_object_functions);
}
