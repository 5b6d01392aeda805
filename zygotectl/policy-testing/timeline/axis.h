/*
 * Where along a picture each moment goes. A cascade takes milliseconds and the calm around it takes
 * hours, so the distance between neighbours grows with the logarithm of the time between them.
 */
#pragma once

#include "zygotectl/policy-testing/timeline/timeline.h"

typedef struct Place {
    double x;
    double from_x; /* for a victim: where its arrow leaves the lane of its cause */
} Place;

typedef struct Axis {
    size_t first;  /* earlier moments do not fit */
    Place *places; /* by moment */
    double width;
} Axis;

/* Places run from "left" on. */
Axis axis_new(const Timeline *timeline, double left);
void axis_done(Axis *axis);
