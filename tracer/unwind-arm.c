/* .ARM.exidx, by libunwind. It is told where the tables are, so that it opens no file itself. */
#include "tracer/unwind.h"

#ifdef __arm__
#include <libunwind-ptrace.h>
#include <sys/ptrace.h>
#include <sys/user.h>

#include "tracer/arm-prologue.h"

#define ENTRY_POINT_SIZE 64
#define CPSR 16
#define CPSR_THUMB (1u << 5)
#define ONLY_BY_TABLES "4"

/* Exported for remote unwinders, but in no header. */
int UNW_OBJ(search_unwind_table)(unw_addr_space_t space, unw_word_t address, unw_dyn_info_t *table,
                                 unw_proc_info_t *ret, int needs_unwind_info, void *context);

/* The context of a callback is libunwind-ptrace's own. */
static const Vector *known_images;
static ArmFrame first_frame;

static bool find_table(const Image *image, unw_dyn_info_t *ret) {
    GElf_Addr bias;
    GElf_Phdr header;

    Elf *elf = dwfl_module_getelf(image->module, &bias);
    for (int i = 0; elf && gelf_getphdr(elf, i, &header); i++) {
        if (header.p_type != PT_ARM_EXIDX)
            continue;
        *ret = (unw_dyn_info_t){
            .start_ip = (unw_word_t)image->start,
            .end_ip = (unw_word_t)image->end,
            .format = UNW_INFO_FORMAT_ARM_EXIDX,
            .u.rti.table_data = (unw_word_t)(header.p_vaddr + bias),
            .u.rti.table_len = (unw_word_t)header.p_memsz,
        };
        return true;
    }
    return false;
}

static int find_procedure(unw_addr_space_t space, unw_word_t address, unw_proc_info_t *ret,
                          int needs_unwind_info, void *context) {
    const Image *image = image_at(known_images, address);
    unw_dyn_info_t table;

    if (!image || !find_table(image, &table))
        return -UNW_ENOINFO;
    return UNW_OBJ(search_unwind_table)(space, address, &table, ret, needs_unwind_info, context);
}

static int find_no_generated_code(unw_addr_space_t space, unw_word_t *ret, void *context) {
    return -UNW_ENOINFO;
}

/* So a cursor can begin at any frame. */
static int access_register(unw_addr_space_t space, unw_regnum_t number, unw_word_t *value,
                           int writes, void *context) {
    if (writes || number < 0 || number >= ARM_N_REGISTERS)
        return -UNW_EBADREG;
    *value = first_frame.r[number];
    return 0;
}

static bool read_innermost(pid_t tid, ArmFrame *ret) {
    struct user_regs registers;

    if (ptrace(PTRACE_GETREGS, tid, NULL, &registers) < 0)
        return false;
    memcpy(ret->r, registers.uregs, sizeof(ret->r));
    ret->r[ARM_PC] |= registers.uregs[CPSR] & CPSR_THUMB ? THUMB_BIT : 0;
    return true;
}

static bool step_by_table(unw_addr_space_t space, void *context, ArmFrame *frame,
                          bool is_innermost) {
    unw_cursor_t cursor;

    first_frame = *frame;
    first_frame.r[ARM_PC] = arm_frame_address(frame, is_innermost);
    if (unw_init_remote(&cursor, space, context) < 0 || unw_step(&cursor) <= 0)
        return false;
    for (int i = ARM_FIRST_KEPT; i < ARM_N_REGISTERS; i++)
        (void)unw_get_reg(&cursor, i, &frame->r[i]);
    (void)unw_get_reg(&cursor, UNW_REG_IP, &frame->r[ARM_PC]);
    return true;
}

static bool is_in_entry_point(uint32_t address) {
    const Image *image = image_at(known_images, address);
    GElf_Addr bias;
    GElf_Ehdr header;

    Elf *elf = image ? dwfl_module_getelf(image->module, &bias) : NULL;
    return elf && gelf_getehdr(elf, &header) && header.e_entry != 0 &&
           address - bias - header.e_entry < ENTRY_POINT_SIZE;
}

/* Returns the address of the last frame that it finds. */
static uint32_t walk(const Tracee *tracee, unw_addr_space_t space, void *context, ArmFrame frame,
                     Stack *stack) {
    for (bool is_innermost = true;; is_innermost = false) {
        uint32_t address = arm_frame_address(&frame, is_innermost);
        if (!stack_push(stack, address))
            return address;
        if (!step_by_table(space, context, &frame, is_innermost) &&
            (is_in_entry_point(address) ||
             !arm_step_by_prologue(tracee, known_images, &frame, is_innermost)))
            return address;
    }
}

/* Every other thread begins in the C library, which has no symbol for that. */
static bool is_outermost(const Tracee *tracee, pid_t tid, uint32_t address) {
    return tid == tracee->process.pid
               ? is_in_entry_point(address)
               : image_at(known_images, address) == image_named(known_images, "libc.so");
}

void unwind_by_arm_tables(const Tracee *tracee, const Vector *images, pid_t tid, Stack *ret) {
    /* Its other ways guess, and invent frames. */
    (void)setenv("UNW_ARM_UNWIND_METHOD", ONLY_BY_TABLES, true);
    known_images = images;
    unw_accessors_t accessors = _UPT_accessors;
    accessors.find_proc_info = find_procedure;
    accessors.get_dyn_info_list_addr = find_no_generated_code;
    accessors.access_reg = access_register;

    unw_addr_space_t space = unw_create_addr_space(&accessors, 0);
    void *context = _UPT_create(tid);
    ArmFrame frame;
    if (space && context && read_innermost(tid, &frame)) {
        uint32_t last = walk(tracee, space, context, frame, ret);
        ret->is_incomplete = !is_outermost(tracee, tid, last);
    }
    if (context)
        _UPT_destroy(context);
    if (space)
        unw_destroy_addr_space(space);
}
#endif
