/* Which services a picture shows. */
#pragma once

#include "common/strv.h"
#include "zygotectl/policy-testing/timeline/timeline.h"

/* Up to so many services are all shown. */
#define FOCUS_FEW 12

/* All zeroes is the default: those that are involved. */
typedef struct Focus {
    StrvBuilder names; /* these, and what leads to or from them */
    bool all;
} Focus;

/* Adds names that commas separate. */
void focus_add(Focus *focus, const char *names);
void focus_done(Focus *focus);
/* Draws that part of the timeline. -ESRCH if a name is not in it. */
int focus_save_svg(const Focus *focus, const Timeline *timeline, const char *title,
                   const char *path, Error *error);
