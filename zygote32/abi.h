/* What is particular to the 32-bit ABI of the machine being built for. */
#pragma once

#include <elf.h>

#if defined(__x86_64__) || defined(__i386__)
#define ABI32_NAMES "x86"
#define ABI32_MACHINE EM_386
#define ABI32_LOADER "/lib/ld-linux.so.2"
#define ABI32_EMULATOR "qemu-i386"
#define ABI32_MULTIARCH "i386-linux-gnu"
#elif defined(__aarch64__) || defined(__arm__)
#define ABI32_NAMES "armeabi-v7a,armeabi"
#define ABI32_MACHINE EM_ARM
#define ABI32_LOADER "/lib/ld-linux-armhf.so.3"
#define ABI32_EMULATOR "qemu-arm"
#define ABI32_MULTIARCH "arm-linux-gnueabihf"
#else
#error "No 32-bit ABI is described for this CPU"
#endif
