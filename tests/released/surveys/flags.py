"""Each program's flags, as its parser answers and not as its help claims."""

import re
import string
import subprocess

from harness import tree
from harness.waiting import DEADLINE


def _run(command, *arguments):
    program, *words = command.split()
    return subprocess.run(
        [tree.BIN / program, *words, *arguments],
        capture_output=True, text=True, timeout=DEADLINE, env={"ASAN_OPTIONS": "detect_leaks=0"}
    )


def _probe(command, word):
    """The status, and the flag that was refused. The two after it keep the program from acting."""
    result = _run(command, word, "--first-unknown", "--second-unknown")
    refused = re.search(r"(?:unknown|unrecognized|invalid) option\W+([\w-]+)", result.stderr)
    return result.returncode, refused and refused[1]


def _kind(command, flag):
    status, refused = _probe(command, flag)
    if status == 0:
        return "answers at once"
    if refused == "first-unknown":
        return "stands alone"
    # Some of the zygote's are known only with their value.
    if refused == flag.lstrip("-") and _probe(command, f"{flag}=x")[1] == refused:
        return None
    return "takes a value"


def _all_candidates():
    names = re.findall(r"^  ([a-z-]+)  ", _run("zygotectl", "help").stdout, re.M)
    commands = [f"zygotectl {name}" for name in names if name != "help"]
    for command in "zygote-supervisor", "zygote64 /", "zygotectl", *commands:
        usage = _run(command.removesuffix(" /"), "--help").stdout
        assert usage and not _kind(command, "--no-such-flag"), command
        for flag in "--help", *re.findall(r"(?<![\w-])--[a-z][a-z-]+", usage):
            yield command, flag
        for letter in string.ascii_lowercase if command in commands else "":
            yield command, f"-{letter}"


def flags(release, directory):
    record = release / "interface.txt"
    if record.exists():
        candidates = re.findall(r"^flags: (.*?) (-\S+) ", record.read_text(), re.M)
    else:
        candidates = set(_all_candidates())
    # A command that is gone, or words its refusal anew, would seem to take every flag.
    commands = {command for command, _ in candidates}
    understood = {command for command in commands if not _kind(command, "--no-such-flag")}
    for command, flag in candidates:
        if command in understood and (kind := _kind(command, flag)):
            yield f"{command} {flag} {kind}"
