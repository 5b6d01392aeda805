"""The table of folders in docs/architecture.md is true."""

import re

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


def test_includes_run_one_way():
    allowed = allowed_uses()
    tops = {folder.split("/")[0] for folder in allowed}
    includes = [
        (file.relative_to(tree.SOURCE), used)
        for top in tops
        for file in (tree.SOURCE / top).rglob("*.[ch]")
        for used in re.findall(r'^#include "(.*)/', file.read_text(), re.MULTILINE)
    ]

    assert len(includes) > len(allowed)
    assert not [(file, used) for file, used in includes if used not in allowed[str(file.parent)]]
