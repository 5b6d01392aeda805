/* The native and Python stacks of every thread, each different one once. */
#pragma once

#include "tracer/images.h"

int stacks_report(const Tracee *tracee, const Vector *images, size_t room, Error *error);
