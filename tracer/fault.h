/* What the kernel says of the signal that a thread is about to die of. */
#pragma once

#include "tracer/unwind.h"

void fault_report(const Tracee *tracee, pid_t supervisor);
/* Whether the thread, whose stack that is, has run out of it. */
bool fault_is_overflow(const Tracee *tracee, const Stack *stack);
