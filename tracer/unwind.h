/* From a stopped thread to the addresses on its stack. */
#pragma once

#include "tracer/images.h"

#define STACK_DEPTH_MAX 128

/* Each address lies within the instruction that was running or calling. The innermost is first. */
typedef struct Stack {
    uint64_t addresses[STACK_DEPTH_MAX];
    size_t depth;
} Stack;

void unwind_thread(const Tracee *tracee, Dwfl *dwfl, const Vector *images, pid_t tid, Stack *ret);
/* Only on 32-bit ARM, whose tables libdw cannot read. */
void unwind_by_arm_tables(const Vector *images, pid_t tid, Stack *ret);
