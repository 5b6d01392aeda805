#include "tracer/frames.h"

#include <dlfcn.h>
#include <inttypes.h>

#include "common/text.h"
#include "tracer/report.h"

#define FRAMES_SHOWN_MAX 64
#define BUILD_ID_SIZE_MAX 32
#define CXX_LIBRARY "libstdc++.so.6"

static char *(*demangle)(const char *name, char *buffer, size_t *size, int *status);

void frames_prepare(const Vector *images) {
    /* The system's, never the file that the process has. */
    void *library = image_named(images, CXX_LIBRARY) ? dlopen(CXX_LIBRARY, RTLD_NOW) : NULL;
    demangle = library ? dlsym(library, "__cxa_demangle") : NULL;
}

/* NULL unless a symbol covers the address: the nearest one would mislead. */
static char *function_at(const Image *image, uint64_t address) {
    GElf_Off offset;
    GElf_Sym symbol;

#ifdef __arm__
    address |= 1; /* as in the value of a Thumb function's symbol */
#endif
    const char *name =
        dwfl_module_addrinfo(image->module, address, &offset, &symbol, NULL, NULL, NULL);
    if (!name || offset >= symbol.st_size)
        return NULL;
    auto_free char *plain = strndup(name, strcspn(name, "@"));
    char *readable =
        plain && demangle && text_after(plain, "_Z") ? demangle(plain, NULL, NULL, NULL) : NULL;
    return readable ? readable : TAKE(plain);
}

static void report_frame(const Vector *images, size_t number, uint64_t address) {
    Image *image = image_at(images, address);
    GElf_Addr bias;

    if (!image) {
        report_line("  #%-2zu ?? (0x%" PRIx64 ", in no file)", number, address);
        return;
    }
    image->is_on_a_stack = true;
    if (!dwfl_module_getelf(image->module, &bias))
        bias = image->start;
    auto_free char *function = function_at(image, address);
    report_line("  #%-2zu %.250s (%s+0x%" PRIx64 ")", number, text_or(function, "??"),
                basename(image->path), address - bias);
}

void frames_report(const Vector *images, const Stack *stack) {
    size_t at = 0;

    for (size_t n_shown = 0; at < stack->depth && n_shown < FRAMES_SHOWN_MAX; n_shown++) {
        size_t first = at;
        report_frame(images, first, stack->addresses[first]);
        while (at < stack->depth && stack->addresses[at] == stack->addresses[first])
            at++;
        if (at - first > 1)
            report_line("      and the same %zu more time%s", at - first - 1,
                        at - first > 2 ? "s" : "");
    }
    if (at < stack->depth || stack->depth == STACK_DEPTH_MAX)
        report_line("      and more frames, which are left out");
    if (stack->depth == 0)
        report_line("  no frames: its registers or its program cannot be read");
}

static void report_file(const Image *image) {
    char id[2 * BUILD_ID_SIZE_MAX + 1] = "none";
    const unsigned char *bytes;
    GElf_Addr address;

    int size = dwfl_module_build_id(image->module, &bytes, &address);
    for (size_t i = 0; (int)i < MIN(size, BUILD_ID_SIZE_MAX); i++)
        snprintf(id + 2 * i, 3, "%02x", bytes[i]);
    report_line("  %s", image->path);
    report_line("      build id %s", id);
}

void frames_report_files(const Vector *images) {
    size_t count = 0;

    VECTOR_FOREACH(Image, image, images) {
        if (image->is_on_a_stack && count++ == 0)
            report_line("files:");
        if (image->is_on_a_stack)
            report_file(image);
    }
}
