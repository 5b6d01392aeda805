"""Replays each fuzz target's seeds, among them every input that once found a fault."""

import os
import subprocess

import pytest

from harness import tree

FUZZ = tree.SOURCE / "tests/fuzz"
TARGETS = sorted(source.stem.removeprefix("fuzz-") for source in FUZZ.glob("fuzz-*.c"))


@pytest.mark.parametrize("target", TARGETS)
def test_seeds(target, workdir):
    seeds = sorted(map(str, (FUZZ / "seeds" / target).iterdir()))
    result = subprocess.run(
        [tree.fixture(f"fuzz-{target}"), *seeds],
        env={**os.environ, "TMPDIR": str(workdir)}, capture_output=True, text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert seeds and result.stdout.splitlines() == seeds
