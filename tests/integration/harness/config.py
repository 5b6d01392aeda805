"""Writing configuration files, and seeing what the loader makes of them."""

import codecs
import json
import resource
import subprocess
import textwrap

from harness import tree
from harness.waiting import DEADLINE

SECOND = 1_000_000
INFINITY = -1

# The ways in which editors save the same text.
SAVED_AS = {
    "utf8-bom": lambda text: text.encode("utf-8-sig"),
    "utf16-le": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "utf16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf16-no-bom": lambda text: text.encode("utf-16-le"),
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no-final-newline": lambda text: text.rstrip("\n").encode(),
    "trailing-blanks": lambda text: text.replace("\n", " \t\n").encode(),
}
BACKUPS = ["{}~", "{}.bak", "{}.orig", "{}.dpkg-old", "{}.dpkg-dist", ".{}.swp", ".#{}", "#{}#"]


def write_files(directory, files):
    """Text may be indented. Returns the path of the first."""
    for name, content in files.items():
        if isinstance(content, str):
            content = textwrap.dedent(content).removeprefix("\n").encode()
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_bytes(content)
    return directory / next(iter(files))


def _dump(path, overrides):
    command = [tree.fixture("dump-config"), path, *overrides]
    return subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE)


def load(path, *overrides):
    """The model, as tests/fixtures/dump-config.c shows it."""
    result = _dump(path, overrides)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def refusal(path, *overrides):
    """The loader's error, with paths relative to the file's directory."""
    result = _dump(path, overrides)
    assert result.returncode == 2, result.stderr or "it was accepted"
    return result.stderr.replace(f"{path.parent}/", "").rstrip("\n")


def verdicts(documents):
    """The loader's error for each dictionary, or "" for a valid one."""
    lines = "".join(json.dumps(document) + "\n" for document in documents)
    result = subprocess.run(
        [tree.fixture("dump-config")], input=lines, capture_output=True, text=True, check=True
    )
    return result.stdout.splitlines()


def capped(megabytes, cpu_seconds=20):
    """A preexec_fn that limits address space and processor time."""

    def apply():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (cpu_seconds,) * 2)

    return apply
