/* Python's frames, read from the memory of a CPython of the version that this was built with. */
#pragma once

#include "common/strv.h"
#include "tracer/unwind.h"

typedef struct PythonThread {
    pid_t tid;
    uintptr_t frame; /* the innermost */
} PythonThread;

typedef struct Python {
    const Tracee *tracee;
    usec_t deadline; /* for deep stacks */
    uintptr_t code_type;
    PythonThread threads[TRACEE_THREADS_MAX];
    size_t n_threads;
} Python;

/* It has no threads if the process runs no Python. */
void python_find(const Tracee *tracee, const Vector *images, Python *ret);
void python_describe_thread(const Python *python, pid_t tid, StrvBuilder *lines);
