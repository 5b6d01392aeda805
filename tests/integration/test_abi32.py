"""The 32-bit side is truly 32-bit, has 64-bit time and file offsets, and runs both ways."""

import os
import re
import shutil
import subprocess

import pytest

from harness import tree
from harness.abis import ABIS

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


@pytest.mark.parametrize("bits", [64, 32])
def test_each_file_has_its_abis_elf_class(bits):
    for file in files_of(bits):
        assert file.read_bytes()[:5] == b"\x7fELF" + bytes([bits // 32]), file


@pytest.mark.parametrize("file", files_of(32), ids=lambda file: file.name)
def test_no_call_takes_a_32_bit_time_or_offset(file):
    command = ["nm", "--dynamic", "--undefined-only", "--just-symbols", file]
    imports = [line.split("@")[0] for line in subprocess.check_output(command, text=True).split()]
    assert imports
    assert list(filter(NARROW.fullmatch, imports)) == []


def test_a_target_of_5_gib_from_2040(both_ways, start_zygote, workdir):
    app = shutil.copy(tree.libdir(32) / "hello.so", workdir)
    os.truncate(app, 5 << 30)
    os.utime(app, (YEAR_2040, YEAR_2040))
    assert "pointer size 4" in start_zygote(32).run(app).stdout


def assert_serves(supervisor, emulated, starts):
    secondary = supervisor.wait_state("zygote_secondary", "running", starts)
    program = os.path.basename(os.readlink(f"/proc/{secondary['pid']}/exe"))
    assert program == (ABIS[32].emulator if emulated else "zygote32")
    assert secondary["emulated"] == emulated
    assert "pointer size 4" in supervisor.ctl("run", "--abi", "32", "hello.so").stdout


def assert_serves_across_a_cascade(supervisor, emulated):
    assert_serves(supervisor, emulated, starts=1)
    supervisor.kill("zygote_secondary")
    supervisor.wait_state("system_server", "running", starts=2)
    assert_serves(supervisor, emulated, starts=2)


@pytest.mark.native32
def test_what_the_kernel_runs_is_not_emulated(supervise):
    assert_serves_across_a_cascade(supervise(emulate=True).wait_booted(), emulated=False)


def test_what_the_kernel_refuses_is_emulated(refuse_32_bit, supervise):
    assert_serves_across_a_cascade(supervise(emulate=True).wait_booted(), emulated=True)
