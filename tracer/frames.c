#include "tracer/frames.h"

#include <dlfcn.h>
#include <inttypes.h>

#include "common/text.h"
#include "tracer/recursion.h"
#include "tracer/report.h"

#define FRAMES_SHOWN_MAX 64
#define BUILD_ID_SIZE_MAX 32
#define CXX_LIBRARY "libstdc++.so.6"

typedef struct Native {
    const Vector *images;
    const Stack *stack;
} Native;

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

static void describe_frame(const void *userdata, size_t number, StrvBuilder *lines) {
    const Native *native = userdata;
    uint64_t address = native->stack->addresses[number];
    Image *image = image_at(native->images, address);
    GElf_Addr bias;

    if (!image) {
        strv_addf(lines, "  #%-2zu ?? (0x%" PRIx64 ", in no file)", number, address);
        return;
    }
    image->is_on_a_stack = true;
    if (!dwfl_module_getelf(image->module, &bias))
        bias = image->start;
    auto_free char *function = function_at(image, address);
    strv_addf(lines, "  #%-2zu %.250s (%s+0x%" PRIx64 ")", number, text_or(function, "??"),
              basename(image->path), address - bias);
}

void frames_describe(const Vector *images, const Stack *stack, StrvBuilder *lines) {
    Native native = {images, stack};
    FrameList frames = {stack->addresses, stack->depth, stack->is_cut || stack->is_incomplete,
                        describe_frame, &native};

    recursion_fold(&frames, FRAMES_SHOWN_MAX, lines);
    if (stack->depth == 0)
        strv_add(lines, "  no frames: its registers or its program cannot be read");
}

static void describe_file(const Image *image, StrvBuilder *lines) {
    char id[2 * BUILD_ID_SIZE_MAX + 1] = "none";
    const unsigned char *bytes;
    GElf_Addr address;

    int size = dwfl_module_build_id(image->module, &bytes, &address);
    for (size_t i = 0; (int)i < MIN(size, BUILD_ID_SIZE_MAX); i++)
        snprintf(id + 2 * i, 3, "%02x", bytes[i]);
    strv_addf(lines, "  %s", image->path);
    strv_addf(lines, "      build id %s", id);
}

void frames_report_files(const Vector *images) {
    AUTO_DONE(strv_builder_done) StrvBuilder lines = {0};
    size_t room = ROOM_FOR_FILES;

    VECTOR_FOREACH(Image, image, images)
        if (image->is_on_a_stack)
            describe_file(image, &lines);
    if (lines.count > 0)
        report_line("files:");
    report_head(lines.items, &room);
}
