/* The programs and libraries that a process has mapped, as modules of libdw. */
#pragma once

#include <elfutils/libdwfl.h>

#include "common/vector.h"
#include "tracer/tracee.h"

typedef struct Image {
    const Tracee *tracee;
    char *path;
    uint64_t start;
    uint64_t end;
    int fd; /* the very file, even if an upgrade has replaced it; or -1 */
    bool is_on_a_stack;
    Dwfl_Module *module;
} Image;

/* Lists them and opens their files, which takes privileges. It looks into none. */
int images_list(const Tracee *tracee, Vector *images, Error *error);
int images_load(const Tracee *tracee, const Vector *images, Dwfl **ret, Error *error);

/* Each gives NULL if there is none. */
Image *image_at(const Vector *images, uint64_t address);
Image *image_named(const Vector *images, const char *start_of_file_name);
/* The address of a symbol, or 0. */
uintptr_t image_find_symbol(const Image *image, const char *name);
