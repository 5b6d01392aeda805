"""The installation under test, named by ZYGOTE_TEST_PREFIX. scripts/test makes one."""

import errno
import functools
import os
import shutil
import subprocess
from pathlib import Path

from harness.abis import ABIS

SOURCE = Path(__file__).resolve().parents[3]
PREFIX = Path(os.environ["ZYGOTE_TEST_PREFIX"])
BIN = PREFIX / "bin"
SHIPPED_CONFIG = PREFIX / "etc/zygote-supervisor"


def abi_name(bits):
    return ABIS[bits].android


def libdir(bits):
    return PREFIX / "lib" / ABIS[bits].multiarch / "zygote-supervisor"


def fixture(name, bits=64):
    """A program or library from tests/fixtures."""
    return libdir(bits) / "tests" / name


def daemon(name):
    """A program of scripts/packages/daemons. They are unpacked, so their /etc files are absent."""
    unpacked = os.environ.get("ZYGOTE_TEST_DAEMONS", "/nonexistent")
    path = shutil.which(name, path=f"{unpacked}/usr/sbin:{unpacked}/usr/bin") or shutil.which(name)
    assert path, f"there is no {name}; see scripts/packages/daemons"
    return Path(path)


def switch_to(prefix, monkeypatch):
    """Puts another installation under test."""
    monkeypatch.setattr(f"{__name__}.PREFIX", prefix)
    monkeypatch.setattr(f"{__name__}.BIN", prefix / "bin")
    monkeypatch.setattr(f"{__name__}.SHIPPED_CONFIG", prefix / "etc/zygote-supervisor")


@functools.cache
def _is_refused(program):
    try:
        subprocess.run([program, "--help"], capture_output=True)
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            raise
        return True
    return False


def is_emulated(bits):
    """Whether the kernel refuses this installation's programs of that ABI."""
    return _is_refused(BIN / f"zygote{bits}")


def emulator(bits):
    """The words to put in front of a program of that ABI."""
    return [ABIS[bits].emulator] if is_emulated(bits) else []
