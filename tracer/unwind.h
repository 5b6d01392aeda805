/* From a stopped thread to the addresses on its stack. */
#pragma once

#include "common/usec.h"
#include "tracer/images.h"

/* Whether a walk that has come so far goes on. The deadline binds only a deep one. */
bool unwind_may_go_on(size_t depth, usec_t deadline);

/* Each address lies within the instruction that was running or calling. The innermost is first. */
typedef struct Stack {
    uint64_t *addresses;
    size_t depth;
    size_t capacity;
    usec_t deadline;
    bool is_cut;
    bool is_incomplete;   /* the last frame is known to have a caller, which was not found */
    uint64_t pointers[2]; /* the stack pointer in the two innermost frames, or 0 */
} Stack;

/* Returns false, and marks the stack as cut, if the walk must end without it. */
bool stack_push(Stack *stack, uint64_t address);

/* Each takes an empty stack that has its deadline. */
void unwind_thread(const Tracee *tracee, Dwfl *dwfl, const Vector *images, pid_t tid, Stack *ret);
/* Only on 32-bit ARM, whose tables libdw cannot read. */
void unwind_by_arm_tables(const Tracee *tracee, const Vector *images, pid_t tid, Stack *ret);
