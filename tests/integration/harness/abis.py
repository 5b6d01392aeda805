"""Each ABI's names, as Android, Debian, systemd and the ELF format have them."""

import platform
from typing import NamedTuple


class Abi(NamedTuple):
    name: str
    android: str
    debian: str
    systemd: str
    multiarch: str
    compiler: str
    emulator: str
    loader: str
    machine: int
    kernel_option: str = ""


_X86 = {
    64: Abi("64-bit x86", "x86_64", "amd64", "x86-64", "x86_64-linux-gnu", "x86_64-linux-gnu-gcc",
            "qemu-x86_64", "/lib64/ld-linux-x86-64.so.2", 62),
    32: Abi("32-bit x86", "x86", "i386", "x86", "i386-linux-gnu", "i686-linux-gnu-gcc",
            "qemu-i386", "/lib/ld-linux.so.2", 3, "CONFIG_IA32_EMULATION"),
}
_ARM = {
    64: Abi("64-bit ARM", "arm64-v8a", "arm64", "arm64", "aarch64-linux-gnu",
            "aarch64-linux-gnu-gcc", "qemu-aarch64", "/lib/ld-linux-aarch64.so.1", 183),
    32: Abi("32-bit ARM", "armeabi-v7a", "armhf", "arm", "arm-linux-gnueabihf",
            "arm-linux-gnueabihf-gcc", "qemu-arm", "/lib/ld-linux-armhf.so.3", 40, "CONFIG_COMPAT"),
}
# This machine's pair, and the other, by bits.
ABIS, OTHER_ABIS = {"x86_64": (_X86, _ARM), "aarch64": (_ARM, _X86)}[platform.machine()]
