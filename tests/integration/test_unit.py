"""Runs each cmocka program of tests/unit, so that one command gives one verdict."""

import subprocess

import pytest

from harness import tree

NAMES = sorted(source.stem for source in (tree.SOURCE / "tests/unit").glob("test-*.c"))


@pytest.mark.parametrize("name", NAMES)
def test_unit(name, workdir):
    subprocess.run([tree.fixture("unit") / name], cwd=workdir, check=True)
