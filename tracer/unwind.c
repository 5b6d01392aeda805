#include "tracer/unwind.h"

/* Where a call leaves its return address, by DWARF's numbers for the registers. */
#if defined(__x86_64__)
#define STACK_POINTER 7
#elif defined(__i386__)
#define STACK_POINTER 4
#elif defined(__aarch64__)
#define STACK_POINTER 31
#define LINK_REGISTER 30
#else
#define STACK_POINTER 13
#define LINK_REGISTER 14
#endif

#define DEPTH_ALWAYS_REACHED 256
#define DEPTH_MAX ((size_t)1 << 20)

typedef struct Walk {
    const Tracee *tracee;
    Stack *stack;
} Walk;

bool unwind_may_go_on(size_t depth, usec_t deadline) {
    bool looks_at_clock = depth > 0 && depth % DEPTH_ALWAYS_REACHED == 0;
    return depth < DEPTH_MAX && (!looks_at_clock || usec_now() < deadline);
}

bool stack_push(Stack *stack, uint64_t address) {
    stack->is_cut =
        !unwind_may_go_on(stack->depth, stack->deadline) ||
        array_reserve(&stack->addresses, &stack->capacity, stack->depth + 1, sizeof(address)) < 0;
    if (!stack->is_cut)
        stack->addresses[stack->depth++] = address;
    return !stack->is_cut;
}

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
    if (stack->depth < ARRAY_SIZE(stack->pointers))
        (void)dwfl_frame_reg(frame, STACK_POINTER, &stack->pointers[stack->depth]);
    /* After a call that never returns, the next instruction may be another function's. */
    if (!stack_push(stack, is_running ? address : address - 1))
        return DWARF_CB_ABORT;

    /* A call through a bad pointer. No table covers that, but the caller is the one to blame. */
    if (stack->depth == 1 && !tracee_read(walk->tracee, (uintptr_t)address, &(char){0}, 1)) {
        uint64_t caller = fresh_return_address(walk->tracee, frame);
        if (caller != 0)
            (void)stack_push(stack, caller - 1);
        return DWARF_CB_ABORT;
    }
    return DWARF_CB_OK;
}

void unwind_thread(const Tracee *tracee, Dwfl *dwfl, const Vector *images, pid_t tid, Stack *ret) {
    /* It often reports an error at the outermost frame, so its result says nothing. */
    (void)dwfl_getthread_frames(dwfl, tid, on_frame, &(Walk){tracee, ret});
#ifdef __arm__
    Stack other = {.deadline = ret->deadline, .pointers = {ret->pointers[0], ret->pointers[1]}};
    if (!ret->is_cut)
        unwind_by_arm_tables(tracee, images, tid, &other);
    bool is_deeper = other.depth >= ret->depth;
    free(is_deeper ? ret->addresses : other.addresses);
    if (is_deeper)
        *ret = other;
#endif
}
