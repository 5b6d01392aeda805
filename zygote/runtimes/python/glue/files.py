"""The files that the preload consulted, and which of them have changed."""

import os

from . import native, paths

KERNEL = ("/dev/", "/proc/", "/sys/")

# By path, which is relative if the working directory was meant: the modules that asked.
owners: dict[str, set[str]] = {}
stamps: dict[str, bytes] = {}
listings: dict[str, set[str]] = {}
written: set[str] = set()
refused: set[str] = set()  # the preload could not make these
code: set[str] = set()  # of modules and libraries


class Tables:
    """For native.find_changed()."""

    main: bytes
    data: bytes  # not watched: a program that has one mapped can write to it unnoticed
    # By directory: the files that need a look only if it has changed.
    covered: dict[str, bytes] = {}


def note(path: str, askers: set[str]) -> None:
    if not path.startswith(KERNEL) and "/__pycache__/" not in path:
        owners.setdefault(path, set()).update(askers)
        if path not in stamps:
            stamps[path] = native.stamp(path)


def note_listing(path: str, askers: set[str]) -> None:
    note(path, askers)
    listings[path] = set()


def note_code(path: str, module: str) -> None:
    code.add(path)
    note(path, {module})


def table_of(entries: dict[str, bytes]) -> bytes:
    in_order = sorted(entries, key=os.path.split)
    return b"".join(entries[each] + os.fsencode(each) + b"\0" for each in in_order)


def is_packaged_data(path: str) -> bool:
    """A package manager replaces files by renaming, which their directory shows."""
    places = (path, os.path.realpath(path)) if path.startswith("/usr/") else (path,)
    is_packaged = all(p.startswith("/usr/") and not p.startswith("/usr/local/") for p in places)
    return is_packaged and path not in code and path not in listings


def finish_preloading() -> None:
    """Once those that do not matter have been taken out of "owners"."""
    main: dict[str, bytes] = {}
    covered: dict[str, dict[str, bytes]] = {}
    for path in owners:
        if stamps[path][0] == 0:  # the preload may have renamed something to it
            stamps[path] = native.stamp(path)
        if path in listings:
            listings[path] = paths.entries(path)
        if is_packaged_data(path):
            covered.setdefault(os.path.dirname(path), {})[path] = stamps[path]
        else:
            main[path] = stamps[path]

    for directory, entries in covered.items():
        stamp = main.get(directory) or native.stamp(directory)
        if len(entries) > 1 and not native.find_changed(table_of(entries)):
            main[directory] = stamp
            Tables.covered[directory] = table_of(entries)
        else:
            main.update(entries)
    data = [path for path, stamp in main.items() if stamp[:1] == b"f" and path not in code]
    Tables.data = table_of({path: main.pop(path) for path in data})
    Tables.main = native.watch(table_of(main))


def has_changed(path: str) -> bool:
    """Given that its stamp has. Of a directory, only what was listed counts."""
    kinds = {stamps[path][:1], native.stamp(path)[:1]}
    if path in refused and kinds == {b"\0", b"d"}:
        return path in listings and any(names for _, _, names in os.walk(path))
    if path in listings and b"f" not in kinds:
        return bool((paths.entries(path) ^ listings[path]) - {"__pycache__"})
    return kinds != {b"d"}


def find_changed() -> list[str]:
    found = native.find_changed(Tables.main) + native.find_changed(Tables.data)
    for directory in found[:]:
        found += native.find_changed(Tables.covered.get(directory, b""))
    return [path for path in found if path in owners and has_changed(path)]
