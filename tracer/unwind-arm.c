/* .ARM.exidx, by libunwind. It is told where the tables are, so that it opens no file itself. */
#include "tracer/unwind.h"

#ifdef __arm__
#include <libunwind-ptrace.h>

#define THUMB_BIT 1u
#define ONLY_BY_TABLES "4"

/* Exported for remote unwinders, but in no header. */
int UNW_OBJ(search_unwind_table)(unw_addr_space_t space, unw_word_t address, unw_dyn_info_t *table,
                                 unw_proc_info_t *ret, int needs_unwind_info, void *context);

/* The context of a callback is libunwind-ptrace's own. */
static const Vector *known_images;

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

static void walk(unw_cursor_t *cursor, Stack *stack) {
    unw_word_t address;

    while (unw_get_reg(cursor, UNW_REG_IP, &address) == 0) {
        address &= ~THUMB_BIT;
        if (!stack_push(stack, stack->depth == 0 ? address : address - 1) || unw_step(cursor) <= 0)
            return;
    }
}

void unwind_by_arm_tables(const Vector *images, pid_t tid, Stack *ret) {
    /* Its other ways guess, and invent frames. */
    (void)setenv("UNW_ARM_UNWIND_METHOD", ONLY_BY_TABLES, true);
    known_images = images;
    unw_accessors_t accessors = _UPT_accessors;
    accessors.find_proc_info = find_procedure;
    accessors.get_dyn_info_list_addr = find_no_generated_code;

    unw_addr_space_t space = unw_create_addr_space(&accessors, 0);
    void *context = _UPT_create(tid);
    unw_cursor_t cursor;
    if (space && context && unw_init_remote(&cursor, space, context) == 0)
        walk(&cursor, ret);
    if (context)
        _UPT_destroy(context);
    if (space)
        unw_destroy_addr_space(space);
}
#endif
