"""The benchmarks still run, and their simulated day ends well. No figure is judged here."""

import subprocess
import sys

import pytest

from harness import tree


@pytest.mark.unsanitized  # it loads libzygote into Python
def test_those_that_need_no_peers_give_figures():
    names = ["native", "live", "growth", "offline"]
    command = [sys.executable, "-m", "bench", "--prefix", tree.PREFIX, "--smoke", *names]
    output = subprocess.check_output(command, cwd=tree.SOURCE, text=True)
    rows = [line.split(" | ") for line in output.partition("### Summary")[2].splitlines()[4:]]
    assert len(rows) == 10
    assert all(float(measured.replace(",", "")) > 0 for _, measured, *_ in rows)


@pytest.mark.unsanitized
def test_the_32_bit_side_is_measured_unless_it_is_emulated(both_ways):
    command = [sys.executable, "-m", "bench", "--prefix", tree.PREFIX, "--smoke", "abi32"]
    summary = subprocess.check_output(command, cwd=tree.SOURCE, text=True).partition("Summary")[2]
    assert ("this kernel does not run 32-bit programs" in summary) == tree.is_emulated(32)
    assert ("Native, 32-bit: posix_spawn / pool" in summary) != tree.is_emulated(32)
