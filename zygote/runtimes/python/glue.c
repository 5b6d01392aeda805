#include "zygote/runtimes/python/glue.h"

#include "zygote/runtimes/python/native.h"
#include "zygote/runtimes/python/python-config.h"

#define PACKAGE "zygote-glue"

/* Each comes after those that it imports. */
static const struct {
    const char *name;
    const char *text;
} sources[] = {GLUE_SOURCES};

static PyObject *entry_points;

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

/* The package keeps it alive. */
static PyObject *add_module(PyObject *package, const char *name) {
    auto_decref PyObject *full_name = PyUnicode_FromFormat(PACKAGE ".%s", name);
    PyObject *module = full_name ? PyImport_AddModuleObject(full_name) : NULL;

    if (!module || PyModule_AddObjectRef(package, name, module) < 0 ||
        PyModule_AddStringConstant(module, "__package__", PACKAGE) < 0)
        return NULL;
    return module;
}

static bool run_source(PyObject *package, const char *name, const char *text) {
    auto_decref PyObject *file = PyUnicode_FromFormat("<zygote %s>", name);
    auto_decref PyObject *code =
        file ? Py_CompileStringObject(text, file, Py_file_input, NULL, -1) : NULL;
    PyObject *module = code ? add_module(package, name) : NULL;
    if (!module || PyModule_AddObjectRef(module, "__builtins__", PyEval_GetBuiltins()) < 0)
        return false;

    entry_points = PyModule_GetDict(module); /* the last one's */
    auto_decref PyObject *result = PyEval_EvalCode(code, entry_points, entry_points);
    return result;
}

int glue_load(Error *error) {
    PyObject *package = Py_XNewRef(PyImport_AddModule(PACKAGE));
    PyObject *native = package ? add_module(package, "native") : NULL;

    bool is_loaded = native && native_add_functions(native) >= 0;
    for (size_t i = 0; is_loaded && i < ARRAY_SIZE(sources); i++)
        is_loaded = run_source(package, sources[i].name, sources[i].text);
    return is_loaded ? glue_call(NULL, error, "hide", "(s)", PACKAGE) : take_exception(error);
}

int glue_call(PyObject **ret, Error *error, const char *function, const char *format, ...) {
    va_list values;

    va_start(values, format);
    auto_decref PyObject *arguments = Py_VaBuildValue(format, values);
    va_end(values);

    auto_decref PyObject *result =
        arguments ? PyObject_CallObject(PyDict_GetItemString(entry_points, function), arguments)
                  : NULL;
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
