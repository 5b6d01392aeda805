/* Shortening one stack, in any language: repeats are folded, and both of its ends are kept. */
#pragma once

#include "common/strv.h"

typedef struct FrameList {
    const uint64_t *keys; /* equal for frames that are the same; the innermost is first */
    size_t count;
    bool is_cut; /* the outermost were not reached */
    void (*describe)(const void *userdata, size_t index, StrvBuilder *lines);
    const void *userdata;
} FrameList;

void recursion_fold(const FrameList *frames, size_t shown_max, StrvBuilder *lines);
