"""The installation under test, named by ZYGOTE_TEST_PREFIX. scripts/test makes one."""

import errno
import functools
import os
import platform
import shutil
import subprocess
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[3]
PREFIX = Path(os.environ["ZYGOTE_TEST_PREFIX"])
BIN = PREFIX / "bin"
SHIPPED_CONFIG = PREFIX / "etc/zygote-supervisor"

_ABIS = {
    "x86_64": {
        64: ("x86_64", "x86_64-linux-gnu", "qemu-x86_64"),
        32: ("x86", "i386-linux-gnu", "qemu-i386"),
    },
    "aarch64": {
        64: ("arm64-v8a", "aarch64-linux-gnu", "qemu-aarch64"),
        32: ("armeabi-v7a", "arm-linux-gnueabihf", "qemu-arm"),
    },
}[platform.machine()]


def abi_name(bits):
    return _ABIS[bits][0]


def libdir(bits):
    return PREFIX / "lib" / _ABIS[bits][1] / "zygote-supervisor"


def fixture(name, bits=64):
    """A program or library from tests/fixtures."""
    return libdir(bits) / "tests" / name


def daemon(name):
    """A program of scripts/packages/daemons. They are unpacked, so their /etc files are absent."""
    unpacked = os.environ.get("ZYGOTE_TEST_DAEMONS", "/nonexistent")
    path = shutil.which(name, path=f"{unpacked}/usr/sbin:{unpacked}/usr/bin") or shutil.which(name)
    assert path, f"there is no {name}; see scripts/packages/daemons"
    return Path(path)


@functools.cache
def is_emulated(bits):
    """Whether this kernel refuses programs of that ABI."""
    try:
        subprocess.run([BIN / f"zygote{bits}", "--help"], capture_output=True)
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            raise
        return True
    return False


def emulator(bits):
    """The words to put in front of a program of that ABI."""
    return [_ABIS[bits][2]] if is_emulated(bits) else []
