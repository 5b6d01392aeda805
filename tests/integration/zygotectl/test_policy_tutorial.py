"""Follows docs/policy-testing.md: saves its files, runs its commands, and compares the output."""

import os
import re
import subprocess

import pytest

from harness import tree
from harness.waiting import DEADLINE

PAGE = (tree.SOURCE / "docs/policy-testing.md").read_text()


@pytest.mark.unsanitized
def test_the_tutorial_shows_what_happens(workdir):
    for name, text in re.findall(r"Save this as `(\S+)`:\n\n```yaml\n(.*?)```", PAGE, re.DOTALL):
        (workdir / name).write_text(text)
    sessions = "".join(re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL))
    exchanges = [each.split("\n", 1) for each in re.split(r"^\$ ", sessions, flags=re.M)[1:]]
    assert len(exchanges) == PAGE.count("\n$ ") > 0

    for command, shown in exchanges:
        result = subprocess.run(
            command,
            shell=True,
            cwd=workdir,
            env={**os.environ, "PATH": f"{tree.BIN}:{os.environ['PATH']}"},
            capture_output=True,
            text=True,
            timeout=DEADLINE,
        )
        assert (result.stdout, result.stderr) == (shown, ""), command
        assert result.returncode == (re.search("^(FAIL|== )", shown, re.M) is not None), command

    before, after = re.findall(r"Findings: (\d+)", sessions)
    assert int(after) < int(before)
