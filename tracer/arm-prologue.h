/*
 * Steps out of a 32-bit ARM function that has no unwind table, as C code has none by default, by
 * reading what its first instructions did to the stack.
 */
#pragma once

#include "tracer/images.h"

#define THUMB_BIT 1u

enum {
    ARM_FIRST_KEPT = 4, /* a call destroys those below */
    ARM_SP = 13,
    ARM_LR,
    ARM_PC,
    ARM_N_REGISTERS,
};

/* The program counter has THUMB_BIT if that is the instruction set. */
typedef struct ArmFrame {
    uint32_t r[ARM_N_REGISTERS];
} ArmFrame;

/* Within the instruction that is running or calling. */
static inline uint32_t arm_frame_address(const ArmFrame *frame, bool is_innermost) {
    return (frame->r[ARM_PC] & ~THUMB_BIT) - !is_innermost;
}

/* Makes the frame its caller's, but only if a call stands before the address that it finds. */
bool arm_step_by_prologue(const Tracee *tracee, const Vector *images, ArmFrame *frame,
                          bool is_innermost);
