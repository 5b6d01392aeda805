/* Looking at objects without counting references to them, which would copy the zygote's pages. */
#include "zygote/runtimes/python/native.h"

static int mix(PyObject *object, void *digest) {
    *(uint64_t *)digest =
        (*(uint64_t *)digest ^ (uintptr_t)object) * UINT64_C(0x9e3779b97f4a7c15) + 1;
    return 0;
}

static uint64_t digest_of(PyObject *watched) {
    uint64_t digest = 0;

    for (Py_ssize_t i = 0; i < PyList_GET_SIZE(watched); i++) {
        PyObject *each = PyList_GET_ITEM(watched, i);
        if (PyTuple_CheckExact(each))
            mix(PyDict_GetItem(PyTuple_GET_ITEM(each, 0), PyTuple_GET_ITEM(each, 1)), &digest);
        else if (PyObject_IS_GC(each) && Py_TYPE(each)->tp_traverse)
            (void)Py_TYPE(each)->tp_traverse(each, mix, &digest);
        mix(NULL, &digest);
    }
    return digest;
}

static PyObject *digests(PyObject *self, PyObject *lists) {
    auto_decref PyObject *found = PyList_New(PyList_GET_SIZE(lists));

    for (Py_ssize_t i = 0; found && i < PyList_GET_SIZE(lists); i++) {
        PyObject *digest = PyLong_FromUnsignedLongLong(digest_of(PyList_GET_ITEM(lists, i)));
        if (!digest)
            return NULL;
        PyList_SET_ITEM(found, i, digest);
    }
    return TAKE(found);
}

/* An extension's type may let go of what it holds only in close(), or as it is deallocated. */
static bool has_only_close(PyTypeObject *type) {
    if (!PyType_HasFeature(type, Py_TPFLAGS_IMMUTABLETYPE))
        return false;
    for (const PyMethodDef *method = type->tp_methods; method && method->ml_name; method++)
        if (text_equal(method->ml_name, "close"))
            return true;
    return false;
}

/* Those that nearly all objects are of. */
static bool is_plain(PyObject *object) {
    return PyFunction_Check(object) || PyDict_CheckExact(object) || PyTuple_CheckExact(object) ||
           PyList_CheckExact(object) || PyType_Check(object) || PySet_CheckExact(object);
}

static PyObject *select_finalisable(PyObject *self, PyObject *objects) {
    auto_decref PyObject *found = PyList_New(0);

    for (Py_ssize_t i = 0; found && i < PyList_GET_SIZE(objects); i++) {
        PyObject *each = PyList_GET_ITEM(objects, i);
        if (is_plain(each) || PyObject_GC_IsFinalized(each))
            continue;
        if ((Py_TYPE(each)->tp_finalize || has_only_close(Py_TYPE(each))) &&
            PyList_Append(found, each) < 0)
            return NULL;
    }
    return TAKE(found);
}

static PyObject *finalise(PyObject *self, PyObject *object) {
    if (Py_TYPE(object)->tp_finalize)
        PyObject_CallFinalizer(object);
    else
        Py_DecRef(PyObject_CallMethod(object, "close", NULL));
    PyErr_Clear();
    Py_RETURN_NONE;
}

static PyObject *is_among(PyObject *self, PyObject *arguments) {
    PyObject *address;
    PyObject *objects;

    if (!PyArg_ParseTuple(arguments, "OO!", &address, &PyList_Type, &objects))
        return NULL;
    const void *wanted = PyLong_AsVoidPtr(address);
    for (Py_ssize_t i = 0; i < PyList_GET_SIZE(objects); i++)
        if (PyList_GET_ITEM(objects, i) == wanted)
            Py_RETURN_TRUE;
    Py_RETURN_FALSE;
}

PyMethodDef native_object_functions[] = {
    {"digests", digests, METH_O},
    {"select_finalisable", select_finalisable, METH_O},
    {"finalise", finalise, METH_O},
    {"is_among", is_among, METH_VARARGS},
    {0},
};
