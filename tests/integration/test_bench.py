"""The benchmarks still run, and their simulated day ends well. No figure is judged here."""

import subprocess
import sys

import pytest

from harness import tree


@pytest.mark.unsanitized  # it loads libzygote into Python
def test_those_that_need_no_peers_give_figures():
    names = ["native", "live", "offline"]
    command = [sys.executable, "-m", "bench", "--prefix", tree.PREFIX, "--smoke", *names]
    output = subprocess.check_output(command, cwd=tree.SOURCE, text=True)
    rows = [line.split(" | ") for line in output.partition("### Summary")[2].splitlines()[4:]]
    assert len(rows) == 8
    assert all(float(measured.replace(",", "")) > 0 for _, measured, *_ in rows)
