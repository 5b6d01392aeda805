/* Calling the Python half of this runtime, in glue/, which does whatever is easier said there. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "common/error.h"
#include "common/strv.h"

DEFINE_AUTO(PyObject *, Py_DecRef)
#define auto_decref AUTO(Py_DecRef)

int glue_load(Error *error);
/* Calls a function of glue/main.py. The format is Py_BuildValue()'s, for a tuple. "ret" may be
 * NULL. An exception becomes the error, and a FileNotFoundError -ENOENT. */
int glue_call(PyObject **ret, Error *error, const char *function, const char *format, ...);

/* For the format "O&": a str, decoded as file names are, or None for NULL; and a list of them. */
PyObject *str_from_path(void *path);
PyObject *list_from_strv(void *strv);
/* From a list of bytes. */
void strv_add_list(StrvBuilder *builder, PyObject *list);
