#include "zygote/runtimes/python/glue.h"

#include "zygote/runtimes/python/python-config.h"

/* Its globals. It is in nobody's sys.modules, so that apps do not see it. */
static PyObject *glue;

static int take_exception(Error *error) {
    auto_decref PyObject *type = NULL;
    auto_decref PyObject *value = NULL;
    auto_decref PyObject *traceback = NULL;

    int code = PyErr_ExceptionMatches(PyExc_FileNotFoundError) ? ENOENT : ENOEXEC;
    PyErr_Fetch(&type, &value, &traceback);
    PyErr_NormalizeException(&type, &value, &traceback);

    auto_decref PyObject *text = PyObject_Str(value);
    auto_decref PyObject *bytes =
        text ? PyUnicode_AsEncodedString(text, "utf-8", "backslashreplace") : NULL;
    PyErr_Clear();
    return error_set(error, code, "%s: %s", PyExceptionClass_Name(type),
                     bytes ? PyBytes_AS_STRING(bytes) : "no message");
}

/* set_flag(index, value): Python code cannot write to sys.flags. */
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

int glue_load(Error *error) {
    static PyMethodDef set_flag_method = {"set_flag", set_flag, METH_VARARGS};

    glue = Py_BuildValue("{sssOsN}", "__name__", "zygote", "__builtins__", PyEval_GetBuiltins(),
                         "set_flag", PyCFunction_New(&set_flag_method, NULL));
    auto_decref PyObject *code =
        glue ? Py_CompileString(GLUE_SOURCE, "<zygote>", Py_file_input) : NULL;
    auto_decref PyObject *result = code ? PyEval_EvalCode(code, glue, glue) : NULL;
    return result ? 0 : take_exception(error);
}

int glue_call(PyObject **ret, Error *error, const char *function, const char *format, ...) {
    va_list values;

    va_start(values, format);
    auto_decref PyObject *arguments = Py_VaBuildValue(format, values);
    va_end(values);

    auto_decref PyObject *result =
        arguments ? PyObject_CallObject(PyDict_GetItemString(glue, function), arguments) : NULL;
    if (!result)
        return take_exception(error);
    if (ret)
        *ret = TAKE(result);
    return 0;
}

PyObject *str_from_path(void *path) {
    return path ? PyUnicode_DecodeFSDefault(path) : Py_NewRef(Py_None);
}

PyObject *list_from_strv(void *strv) {
    auto_decref PyObject *list = PyList_New(0);

    STRV_FOREACH(text, (char *const *)strv) {
        auto_decref PyObject *item = list ? PyUnicode_DecodeFSDefault(text) : NULL;
        if (!item || PyList_Append(list, item) < 0)
            return NULL;
    }
    return TAKE(list);
}

void strv_add_list(StrvBuilder *builder, PyObject *list) {
    for (Py_ssize_t i = 0; i < PyList_Size(list); i++)
        strv_add(builder, PyBytes_AsString(PyList_GetItem(list, i)));
}
