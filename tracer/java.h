/* Java's frames, which only the VM can give. */
#pragma once

#include "tracer/tracee.h"

/* Asks a HotSpot VM that is running for a thread dump, as jstack does. Needs the VM's own ids. */
void java_report_threads(const Tracee *tracee);
/* The Java frames from the log that HotSpot writes before it aborts. */
void java_report_crash(const Tracee *tracee, size_t *room);
