"""What the kernel says about a process."""

import os
from pathlib import Path


def status(pid):
    """/proc/PID/status as a dictionary, empty if the process is gone."""
    try:
        text = Path(f"/proc/{pid}/status").read_text(errors="replace")
    except (FileNotFoundError, ProcessLookupError):
        return {}
    return {key: value.strip() for key, _, value in (x.partition(":") for x in text.splitlines())}


def exists(pid):
    """True for a zombie too."""
    return bool(status(pid))


def is_alive(pid):
    """A process shows as a zombie once its first thread has ended, though others may not have."""
    found = status(pid)
    return bool(found) and (found["State"][0] not in "ZX" or int(found["Threads"]) > 1)


def is_stopped(pid):
    return status(pid).get("State", "Z")[0] == "T"


def parent(pid):
    return int(status(pid).get("PPid", 0))


def pids():
    return [int(name) for name in os.listdir("/proc") if name.isdigit()]


def children(pid):
    return [other for other in pids() if parent(other) == pid]


def descendants(pid):
    children = {}
    for other in pids():
        children.setdefault(parent(other), []).append(other)
    found = list(children.get(pid, []))
    for member in found:
        found.extend(children.get(member, []))
    return found


def descriptors(pid):
    """Each descriptor's number, and what it points to."""
    found = {}
    for link in Path(f"/proc/{pid}/fd").iterdir():
        try:
            found[int(link.name)] = os.readlink(link)
        except FileNotFoundError:
            pass
    return found


def environment(pid):
    entries = Path(f"/proc/{pid}/environ").read_text().split("\0")[:-1]
    return dict(entry.split("=", 1) for entry in entries)


def cgroup(pid):
    """Its directory in the v2 hierarchy."""
    lines = Path(f"/proc/{pid}/cgroup").read_text().splitlines()
    hybrid = Path("/sys/fs/cgroup/unified")
    root = hybrid if hybrid.exists() else hybrid.parent
    return root / next(line[4:] for line in lines if line.startswith("0::"))
