/* A target is one function. libFuzzer calls it, and so does replay.c in an ordinary build. */
#pragma once

#include "common/cleanup.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Like assert(), but whatever the build type. */
#define REQUIRE(condition, detail)                                                          \
    do {                                                                                    \
        if (!(condition)) {                                                                 \
            fprintf(stderr, "%s:%d: not %s: %s\n", __FILE__, __LINE__, #condition, detail); \
            abort();                                                                        \
        }                                                                                   \
    } while (0)
