/* What the kernel says of the signal that a thread is about to die of. */
#pragma once

#include "tracer/tracee.h"

void fault_report(const Tracee *tracee);
