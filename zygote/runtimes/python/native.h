/* What the glue cannot do in Python. glue/native.pyi describes each function. */
#pragma once

#include "zygote/runtimes/python/glue.h"
#include "zygote/runtimes/runtime.h"

void native_init(const RuntimeSettings *given);
int native_add_functions(PyObject *module);

extern PyMethodDef native_file_functions[];
extern PyMethodDef native_object_functions[];

/* As in Runtime, for the tables that the glue has given to watch(). */
int native_survey_files(FileCover *cover, void *userdata);
void native_trust_survey(bool on);
