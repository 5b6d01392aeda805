/* Compares expectations with a timeline. There is one judge, whichever world made the timeline. */
#pragma once

#include "zygotectl/policy-testing/player/verdict.h"
#include "zygotectl/policy-testing/timeline/window.h"
#include "zygotectl/policy-testing/world/world.h"

/* Adds one "expect" to the verdict, and says whether it was met. */
bool judge(const Step *expect, World *world, const Window *window, Verdict *verdict);
/* Fails an expect that holds only because its faults did nothing. */
void judge_untested(const Step *expect, Verdict *verdict);
