/* How the zygote program defines a function of the C library, and passes the call on. */
#pragma once

#include <dlfcn.h>

/* Begins a definition, in which CALL(name, ...) is the real function. That is looked up early, as
 * dlsym() is not safe in a signal handler, but a library's constructor may come earlier still.
 * AddressSanitizer calls some of these before it is ready to check anything. */
#define INTERPOSE(type, name, ...)                                                      \
    __attribute__((visibility("default"))) type own_##name(__VA_ARGS__) __asm__(#name); \
    static type (*real_##name)(__VA_ARGS__);                                            \
    __attribute__((constructor)) static void find_##name(void) {                        \
        real_##name = dlsym(RTLD_NEXT, #name);                                          \
    }                                                                                   \
    __attribute__((no_sanitize("address"))) type own_##name(__VA_ARGS__)
#define CALL(name, ...) (real_##name ? (void)0 : find_##name(), real_##name(__VA_ARGS__))
