"""Apps for a zygote to start, and what /proc says about them."""

import os
from pathlib import Path

from harness import procfs, tree
from harness.waiting import wait_for
from harness.zygote import FAILED, STARTED


def probe(bits):
    """tests/fixtures/probe.c. Without arguments it waits to be killed."""
    return tree.fixture("probe.so", bits)


def started(answer):
    assert answer.kind == STARTED and answer.pid > 1, answer
    return answer.pid


def refusal(answer):
    assert (answer.pid, answer.kind) == (-1, FAILED), answer
    return answer.text


def wait_gone(*pids):
    wait_for(lambda: not any(map(procfs.is_alive, pids)), f"{pids} to end")


def ids(pid):
    """The uid, the gid and the groups. All four uids must agree, and all four gids."""
    status = procfs.status(pid)
    (uid,), (gid,) = set(status["Uid"].split()), set(status["Gid"].split())
    return int(uid), int(gid), [int(group) for group in status["Groups"].split()]


def capabilities(pid):
    status = procfs.status(pid)
    return {name: int(status[f"Cap{name}"], 16) for name in ("Inh", "Prm", "Eff", "Bnd", "Amb")}


def read(pid, name):
    return Path(f"/proc/{pid}/{name}").read_text(errors="replace")


def memory(pid):
    """All that it can write to, but for large mappings."""
    regions = []
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as file:
        for line in read(pid, "maps").splitlines():
            start, end = (int(address, 16) for address in line.split()[0].split("-"))
            if line.split()[1] == "rw-p" and end - start < 2 << 20:
                regions.append(os.pread(file.fileno(), end - start, start))
    return b"".join(regions)


def limit(pid, row):
    """The soft and the hard limit, as text."""
    (line,) = [line for line in read(pid, "limits").splitlines() if line.startswith(row)]
    return tuple(line[26:].split()[:2])


class Gate:
    """Holds a probe in its constructor, so that its start is under way until open()."""

    def __init__(self, directory):
        self.path = directory / "gate"
        self.option = f"--env=PROBE_GATE={self.path}"
        self.fd = None
        os.mkfifo(self.path)
        self.path.chmod(0o666)

    def wait_reached(self):
        def reached():
            try:
                self.fd = os.open(self.path, os.O_WRONLY | os.O_NONBLOCK)
            except OSError:
                return False
            return True

        wait_for(reached, "the app to reach its gate")

    def open(self):
        os.close(self.fd)
