#include "tracer/arm-prologue.h"

/* A compiler puts other work between the instructions of a prologue, and early exits before it. */
#define PROLOGUE_SIZE_MAX 160
#define FUNCTION_SIZE_MAX 8192
#define VARIADIC_LEAD_MAX 16
#define WORD 4u
#define FRAME_POINTER_OF_THUMB 7
#define FRAME_POINTER_OF_ARM 11
#define LR_BIT (1u << ARM_LR)

/* What an instruction does to the stack. */
typedef struct Effect {
    uint32_t pushed; /* a bit for each register */
    uint32_t reserved;
    bool sets_frame_pointer; /* to the stack pointer and this: */
    uint32_t offset;
    bool calls;
} Effect;

typedef struct Prologue {
    uint32_t size;
    uint32_t frame_pointer_depth;       /* as below */
    uint32_t depth_of[ARM_N_REGISTERS]; /* below the caller's stack pointer; 0 if it is not saved */
} Prologue;

static bool matches(uint32_t code, uint32_t mask, uint32_t value) {
    return (code & mask) == value;
}

static uint32_t rotate_right(uint32_t value, uint32_t bits) {
    return value >> bits | value << (-bits & 31);
}

static Effect effect_of_narrow(uint32_t code) {
    if (matches(code, 0xfe00, 0xb400)) /* push */
        return (Effect){.pushed = (code & 0xff) | (code & 0x100 ? LR_BIT : 0)};
    if (matches(code, 0xff80, 0xb080)) /* sub sp */
        return (Effect){.reserved = (code & 0x7f) * WORD};
    if (matches(code, 0xff00, 0xaf00)) /* add r7, sp */
        return (Effect){.sets_frame_pointer = true, .offset = (code & 0xff) * WORD};
    return (Effect){.calls = matches(code, 0xff87, 0x4780)}; /* blx register */
}

static Effect effect_of_wide(uint32_t code) {
    uint32_t constant = (code >> 15 & 0x800) | (code >> 4 & 0x700) | (code & 0xff);

    if (matches(code, 0xffffa000, 0xe92d0000)) /* push.w */
        return (Effect){.pushed = code & 0xffff};
    if (matches(code, 0xffff0fff, 0xf84d0d04)) /* push.w, of one */
        return (Effect){.pushed = 1u << (code >> 12 & 15)};
    if (matches(code, 0xffbf0e00, 0xed2d0a00)) /* vpush */
        return (Effect){.reserved = (code & 0xff) * WORD};
    if (matches(code, 0xfbff8f00, 0xf2ad0d00)) /* subw sp */
        return (Effect){.reserved = constant};
    if (matches(code, 0xfbef8f00, 0xf1ad0d00)) /* sub.w sp */
        return (Effect){.reserved = constant < 0x100
                                        ? constant
                                        : rotate_right(0x80 | (constant & 0x7f), constant >> 7)};
    return (Effect){.calls = matches(code, 0xf800c000, 0xf000c000)}; /* bl, blx */
}

static Effect effect_of_arm(uint32_t code) {
    if (matches(code, 0xffff0000, 0xe92d0000)) /* push */
        return (Effect){.pushed = code & 0xffff};
    if (matches(code, 0xffff0fff, 0xe52d0004)) /* push, of one */
        return (Effect){.pushed = 1u << (code >> 12 & 15)};
    if (matches(code, 0xffbf0e00, 0xed2d0a00)) /* vpush */
        return (Effect){.reserved = (code & 0xff) * WORD};
    if (matches(code, 0xfffff000, 0xe24dd000)) /* sub sp */
        return (Effect){.reserved = rotate_right(code & 0xff, (code >> 8 & 15) * 2)};
    if (matches(code, 0xffffff00, 0xe28db000)) /* add fp, sp */
        return (Effect){.sets_frame_pointer = true, .offset = code & 0xff};
    return (Effect){.calls = matches(code, 0x0f000000, 0x0b000000) || /* bl */
                             matches(code, 0xfe000000, 0xfa000000) || /* blx */
                             matches(code, 0x0ffffff0, 0x012fff30)};  /* blx register */
}

/* The address has THUMB_BIT as a program counter does. Returns the instruction's size. */
static uint32_t decode(const Tracee *tracee, uint32_t address, Effect *ret) {
    uint16_t halves[2] = {0};

    (void)tracee_read(tracee, address & ~THUMB_BIT, halves, sizeof(halves));
    bool is_narrow = address & THUMB_BIT && halves[0] < 0xe800;
    if (is_narrow)
        *ret = effect_of_narrow(halves[0]);
    else if (address & THUMB_BIT)
        *ret = effect_of_wide((uint32_t)halves[0] << 16 | halves[1]);
    else
        *ret = effect_of_arm((uint32_t)halves[1] << 16 | halves[0]);
    return is_narrow ? 2 : WORD;
}

static bool follows_call(const Tracee *tracee, uint32_t address) {
    Effect effect;

    for (uint32_t size = address & THUMB_BIT ? 2 : WORD; size <= WORD; size += 2)
        if (decode(tracee, address - size, &effect) == size && effect.calls)
            return true;
    return false;
}

/* Where the "bl" before that address leads, or 0. */
static uint32_t target_of_call(const Tracee *tracee, uint32_t address) {
    uint32_t code = 0;

    (void)tracee_read(tracee, (address & ~THUMB_BIT) - WORD, &code, WORD);
    if (!(address & THUMB_BIT))
        return matches(code, 0x0f000000, 0x0b000000)
                   ? address + WORD + (uint32_t)((int32_t)(code << 8) >> 6)
                   : 0;
    /* The first half is in the low bits. This form reaches 4 MiB each way. */
    uint32_t distance = (code & 0x7ff) << 21 | (code >> 16 & 0x7ff) << 10;
    return matches(code, 0xf800f800, 0xf800f000) ? address + (uint32_t)((int32_t)distance >> 9) : 0;
}

static uint32_t start_by_symbol(const Image *image, uint32_t address) {
    GElf_Off offset;
    GElf_Sym symbol;

    const char *name =
        dwfl_module_addrinfo(image->module, address, &offset, &symbol, NULL, NULL, NULL);
    return name && offset < symbol.st_size ? address - (uint32_t)offset : 0;
}

/* A variadic function first pushes the arguments that came in registers, the last being r3. */
static uint32_t start_before_push(const Tracee *tracee, uint32_t push, uint32_t step) {
    Effect effect;

    for (uint32_t at = push - step; push - at <= VARIADIC_LEAD_MAX; at -= step)
        if (decode(tracee, at, &effect) == step && effect.pushed >> (ARM_FIRST_KEPT - 1) == 1)
            return at;
    return push;
}

/* By the nearest push of a return address, or 0. */
static uint32_t start_by_push(const Tracee *tracee, const Image *image, uint32_t pc) {
    uint32_t step = pc & THUMB_BIT ? 2 : WORD;
    Effect effect;

    for (uint32_t at = pc - step; at >= image->start && pc - at < FUNCTION_SIZE_MAX; at -= step) {
        (void)decode(tracee, at, &effect);
        if (effect.pushed & LR_BIT)
            return start_before_push(tracee, at, step);
    }
    return 0;
}

static uint32_t find_start(const Tracee *tracee, const Image *image, const ArmFrame *frame,
                           bool is_innermost) {
    uint32_t pc = frame->r[ARM_PC];

    uint32_t start = start_by_symbol(image, is_innermost ? pc : pc - 2);
    if (start != 0)
        return start | (pc & THUMB_BIT);
    start = start_by_push(tracee, image, pc);
    /* A leaf pushes no return address, so that was a neighbour's. But its caller's call tells. */
    uint32_t called = is_innermost ? target_of_call(tracee, frame->r[ARM_LR]) : 0;
    return called > start && called <= pc && pc - called < FUNCTION_SIZE_MAX ? called : start;
}

static Prologue read_prologue(const Tracee *tracee, uint32_t start, uint32_t pc) {
    Prologue prologue = {0};
    Effect effect = {0};

    for (uint32_t at = start; at < MIN(pc, start + PROLOGUE_SIZE_MAX) && !effect.calls;) {
        at += decode(tracee, at, &effect);
        /* That would be another path's prologue. */
        if (effect.pushed & LR_BIT && prologue.depth_of[ARM_LR] != 0)
            break;
        for (int i = ARM_N_REGISTERS - 1; i >= 0; i--)
            if (effect.pushed & 1u << i)
                prologue.depth_of[i] = prologue.size += WORD;
        prologue.size += effect.reserved;
        if (effect.sets_frame_pointer && prologue.frame_pointer_depth == 0)
            prologue.frame_pointer_depth = prologue.size - effect.offset;
    }
    return prologue;
}

/* "top" is the caller's stack pointer. The frame is left alone if no call is found by that. */
static bool undo(const Tracee *tracee, const Vector *images, const Prologue *prologue, uint32_t top,
                 ArmFrame *frame) {
    ArmFrame caller = *frame;

    for (int i = ARM_FIRST_KEPT; i < ARM_PC; i++)
        if (prologue->depth_of[i] != 0 &&
            !tracee_read(tracee, top - prologue->depth_of[i], &caller.r[i], WORD))
            return false;
    caller.r[ARM_SP] = top;
    caller.r[ARM_PC] = caller.r[ARM_LR];
    if (!image_at(images, caller.r[ARM_PC]) || !follows_call(tracee, caller.r[ARM_PC]))
        return false;
    *frame = caller;
    return true;
}

bool arm_step_by_prologue(const Tracee *tracee, const Vector *images, ArmFrame *frame,
                          bool is_innermost) {
    const Image *image = image_at(images, arm_frame_address(frame, is_innermost));
    uint32_t pc = frame->r[ARM_PC];

    uint32_t start = image ? find_start(tracee, image, frame, is_innermost) : 0;
    if (start == 0)
        return false;
    Prologue prologue = read_prologue(tracee, start, pc);
    if (!is_innermost && prologue.depth_of[ARM_LR] == 0)
        return false;

    /* After alloca() only the frame pointer tells. Elsewhere its register may hold anything. */
    uint32_t top = frame->r[ARM_SP] + prologue.size;
    uint32_t by_pointer = frame->r[pc & THUMB_BIT ? FRAME_POINTER_OF_THUMB : FRAME_POINTER_OF_ARM] +
                          prologue.frame_pointer_depth;
    bool may_have_pointer = prologue.frame_pointer_depth != 0 && prologue.depth_of[ARM_LR] != 0 &&
                            by_pointer > frame->r[ARM_SP];
    return (may_have_pointer && undo(tracee, images, &prologue, by_pointer, frame)) ||
           undo(tracee, images, &prologue, top, frame);
}
