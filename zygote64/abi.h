/* What is particular to the 64-bit ABI of the machine being built for. */
#pragma once

#include <elf.h>

#if defined(__x86_64__) || defined(__i386__)
#define ABI64_NAMES "x86_64"
#define ABI64_MACHINE EM_X86_64
#define ABI64_LOADER "/lib64/ld-linux-x86-64.so.2"
#define ABI64_EMULATOR "qemu-x86_64"
#define ABI64_MULTIARCH "x86_64-linux-gnu"
#elif defined(__aarch64__) || defined(__arm__)
#define ABI64_NAMES "arm64-v8a"
#define ABI64_MACHINE EM_AARCH64
#define ABI64_LOADER "/lib/ld-linux-aarch64.so.1"
#define ABI64_EMULATOR "qemu-aarch64"
#define ABI64_MULTIARCH "aarch64-linux-gnu"
#else
#error "No 64-bit ABI is described for this CPU"
#endif
