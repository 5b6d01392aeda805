"""What an emulator cannot show of a zygote's apps. Their 32-bit side runs on a real kernel."""

import errno
import os
from pathlib import Path

import pytest

from harness import procfs, tree
from harness.waiting import wait_for

pytestmark = [
    pytest.mark.root,
    pytest.mark.parametrize("bits", [64, pytest.param(32, marks=pytest.mark.native32)]),
]

RLIMIT_AS = 9
YEAR_2040 = 2208988800


def test_a_filter_binds_even_a_root_app(start_zygote, bits):
    app = tree.fixture("confined.so", bits)
    assert start_zygote(bits).run(app, "chroot").stdout == "0\n"

    filtered = start_zygote(bits, "--app-seccomp=app", "--pool=1", name="filtered")
    filtered.wait_parked(1)
    assert filtered.run(app, "chroot").stdout == f"{errno.EPERM}\n"
    assert "not permitted" in filtered.run("/usr/sbin/chroot", "/", "true").stderr
    assert procfs.status(filtered.pid)["Seccomp_filters"] == (
        procfs.status(os.getpid())["Seccomp_filters"]
    )


@pytest.mark.unsanitized
def test_the_address_space_is_limited(start_zygote, bits):
    zygote, app = start_zygote(bits), tree.fixture("confined.so", bits)
    assert zygote.run(app, "map").stdout == "0\n"
    limit = f"--rlimit={RLIMIT_AS},{256 << 20},{256 << 20}"
    assert zygote.run(limit, app, "map").stdout == f"{errno.ENOMEM}\n"


def test_every_thread_has_the_apps_ids_and_name(start_zygote, bits):
    request = "--setuid=80000 --setgid=80001 --setgroups=20,80002 --nice-name=com.example".split()
    zygote = start_zygote(bits, "--app-seccomp=app")
    pid = zygote.connect().spawn(*request, tree.fixture("confined.so", bits), "thread")
    wait_for(lambda: procfs.status(pid)["Threads"] == "2")

    for thread in os.listdir(f"/proc/{pid}/task"):
        status = procfs.status(f"{pid}/task/{thread}")
        assert status["Uid"].split() + status["Gid"].split() == ["80000"] * 4 + ["80001"] * 4
        assert (status["Groups"], status["Name"]) == ("20 80002", "com.example")
        assert (int(status["CapPrm"], 16), status["Seccomp"]) == (0, "2")
    assert Path(f"/proc/{pid}/cmdline").read_text().split("\0")[0] == "com.example"


def test_files_dated_past_2038(start_zygote, bits, workdir):
    app, preloads = workdir / "app.so", workdir / "list"
    app.write_bytes(tree.fixture("confined.so", bits).read_bytes())
    preloads.write_text(f"required {app}\nrequired resource:list={preloads}\n")
    for path in app, preloads:
        os.utime(path, (YEAR_2040, YEAR_2040))
    zygote = start_zygote(bits, f"--preload-list={preloads}")
    assert zygote.run(app, "mtime", app).stdout == f"{YEAR_2040} 0\n"
