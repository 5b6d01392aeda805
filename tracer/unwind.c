#include "tracer/unwind.h"

/* Where a call leaves its return address, by DWARF's numbers for the registers. */
#if defined(__x86_64__)
#define STACK_POINTER 7
#elif defined(__i386__)
#define STACK_POINTER 4
#elif defined(__aarch64__)
#define LINK_REGISTER 30
#else
#define LINK_REGISTER 14
#endif

typedef struct Walk {
    const Tracee *tracee;
    Stack *stack;
} Walk;

/* Right only before the called function's first instruction. 0 if it is unknown. */
static uint64_t fresh_return_address(const Tracee *tracee, Dwfl_Frame *frame) {
    Dwarf_Word value;

#ifdef LINK_REGISTER
    return dwfl_frame_reg(frame, LINK_REGISTER, &value) == 0 ? value & ~(Dwarf_Word)1 : 0;
#else
    uintptr_t top;
    bool is_known = dwfl_frame_reg(frame, STACK_POINTER, &value) == 0 &&
                    tracee_read(tracee, (uintptr_t)value, &top, sizeof(top));
    return is_known ? top : 0;
#endif
}

static int on_frame(Dwfl_Frame *frame, void *userdata) {
    const Walk *walk = userdata;
    Stack *stack = walk->stack;
    Dwarf_Addr address;
    bool is_running;

    if (!dwfl_frame_pc(frame, &address, &is_running))
        return DWARF_CB_ABORT;
    /* After a call that never returns, the next instruction may be another function's. */
    stack->addresses[stack->depth++] = is_running ? address : address - 1;

    /* A call through a bad pointer. No table covers that, but the caller is the one to blame. */
    if (stack->depth == 1 && !tracee_read(walk->tracee, (uintptr_t)address, &(char){0}, 1)) {
        uint64_t caller = fresh_return_address(walk->tracee, frame);
        if (caller != 0)
            stack->addresses[stack->depth++] = caller - 1;
        return DWARF_CB_ABORT;
    }
    return stack->depth < STACK_DEPTH_MAX ? DWARF_CB_OK : DWARF_CB_ABORT;
}

void unwind_thread(const Tracee *tracee, Dwfl *dwfl, const Vector *images, pid_t tid, Stack *ret) {
    ret->depth = 0;
    /* It often reports an error at the outermost frame, so its result says nothing. */
    (void)dwfl_getthread_frames(dwfl, tid, on_frame, &(Walk){tracee, ret});
#ifdef __arm__
    Stack other = {.depth = 0};
    if (ret->depth < STACK_DEPTH_MAX)
        unwind_by_arm_tables(images, tid, &other);
    if (other.depth > ret->depth)
        *ret = other;
#endif
}
