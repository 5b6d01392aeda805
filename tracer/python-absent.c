/* For a build without Python's headers. */
#include "tracer/python.h"

#include "tracer/report.h"

void python_find(const Tracee *tracee, const Vector *images, Python *ret) {
    ret->n_threads = 0;
    if (image_named(images, "python3") || image_named(images, "libpython3"))
        report_note("No Python frames: " TRACE_PROGRAM " was built without Python.");
}

void python_describe_thread(const Python *python, pid_t tid, StrvBuilder *lines) {
}
