"""The table of folders in docs/architecture.md is true."""

import ctypes
import functools
import graphlib
import re
from collections import defaultdict

from harness import tree


def allowed_uses():
    """For each folder, all that it may use. One that names a later row is a KeyError."""
    allowed = {}
    for row in (tree.SOURCE / "docs/architecture.md").read_text().splitlines():
        if row.startswith("| `"):
            folders, _, uses = (re.findall("`(.*?)`", cell) for cell in row.split("|")[1:-1])
            below = set().union(*(allowed[each] for each in uses))
            allowed.update({folder: below | {folder} for folder in folders})
    return allowed


@functools.cache
def sources():
    tops = {folder.split("/")[0] for folder in allowed_uses()}
    files = [file for top in tops for file in (tree.SOURCE / top).rglob("*.[ch]")]
    return {file.relative_to(tree.SOURCE): file.read_text() for file in files}


@functools.cache
def calls():
    """(file, name, the files that export it) for each use of a function of another file."""
    not_code = re.compile(r"""/\*.*?\*/|"(\\.|[^"\\])*"|'(\\.|[^'\\])'""", re.DOTALL)
    definition = re.compile(r"^(\w[^(;=\n]*?\b)?(\w+)\([^;{]*\) \{$", re.MULTILINE)
    code = {file: not_code.sub("", text) for file, text in sources().items() if file.suffix == ".c"}
    defined = {file: definition.findall(text) for file, text in code.items()}
    exporters, libc = defaultdict(set), ctypes.CDLL("libc.so.6")
    for file, functions in defined.items():
        for start, name in functions:
            # One that stands in for the C library's is nobody's dependency.
            is_own = not name.startswith("__") and not hasattr(libc, name)
            if not start.startswith("static") and is_own:
                exporters[name].add(file)

    # A plain word that is not called may be a variable; one with an underscore is a callback.
    use = re.compile(r"(?<![\w.>])(\w+(?=\()|\w+_\w+)")
    return [
        (file, name, exporters[name])
        for file, text in code.items()
        for name in set(use.findall(text)) - {name for _, name in defined[file]}
        if name in exporters and not re.search(rf"\w \**{name}\b[^(]", text.replace("return ", ""))
    ]


def test_includes_run_one_way():
    allowed = allowed_uses()
    includes = [
        (file, used)
        for file, text in sources().items()
        for used in re.findall(r'^#include "(.*)/', text, re.MULTILINE)
    ]

    assert len(includes) > len(allowed)
    assert not [(file, used) for file, used in includes if used not in allowed[str(file.parent)]]


def test_calls_run_one_way():
    allowed = allowed_uses()
    # Its table of commands is how zygotectl's main() reaches the folders that stand on it.
    checked = [call for call in calls() if str(call[0]) != "zygotectl/main.c"]

    assert len(checked) > len(sources())
    assert not [
        (str(file), name)
        for file, name, exporters in checked
        if not any(str(each.parent) in allowed[str(file.parent)] for each in exporters)
    ]


def test_no_files_of_the_host_call_each_other_in_a_circle():
    callees = defaultdict(set)
    for file, _, exporters in calls():
        if file.is_relative_to("supervisor/host"):
            callees[file] |= {each for each in exporters if each.is_relative_to("supervisor/host")}

    assert any(callees.values())
    graphlib.TopologicalSorter(callees).prepare()
