"""The 32-bit side is truly 32-bit, and has 64-bit time and file offsets."""

import os
import re
import shutil
import subprocess

import pytest

from harness import tree

# Each of these has a successor with "64" in its name, which is what the build must have chosen.
NARROW = re.compile(
    r"(f|l)?stat|fstatat|f?statfs|open(at)?|fopen|lseek|p(read|write)|f?truncate|mmap|readdir"
    r"|(get|set|p)r?limit|time|clock_gettime|gettimeofday|nanosleep|ppoll|timerfd_settime"
)
YEAR_2040 = 2208988800


def files_of(bits):
    fixtures = tree.fixture("", bits)
    libraries = tree.libdir(bits).parent.rglob("*.so")
    return [tree.BIN / f"zygote{bits}", *(x for x in libraries if not x.is_relative_to(fixtures))]


def test_each_file_has_its_abis_elf_class(bits):
    for file in files_of(bits):
        assert file.read_bytes()[:5] == b"\x7fELF" + bytes([bits // 32]), file


@pytest.mark.parametrize("file", files_of(32), ids=lambda file: file.name)
def test_no_call_takes_a_32_bit_time_or_offset(file):
    command = ["nm", "--dynamic", "--undefined-only", "--just-symbols", file]
    imports = [line.split("@")[0] for line in subprocess.check_output(command, text=True).split()]
    assert imports
    assert list(filter(NARROW.fullmatch, imports)) == []


def test_a_target_of_5_gib_from_2040(start_zygote, workdir):
    app = shutil.copy(tree.libdir(32) / "hello.so", workdir)
    os.truncate(app, 5 << 30)
    os.utime(app, (YEAR_2040, YEAR_2040))
    assert "pointer size 4" in start_zygote(32).run(app).stdout
