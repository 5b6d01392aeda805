/* Native frames in words. */
#pragma once

#include "common/strv.h"
#include "tracer/unwind.h"

/* Loads what makes C++ names readable, if the process has a use for it. */
void frames_prepare(const Vector *images);
void frames_describe(const Vector *images, const Stack *stack, StrvBuilder *lines);
/* The files that the frames were in, with the build ids that lead to their debug information. */
void frames_report_files(const Vector *images);
