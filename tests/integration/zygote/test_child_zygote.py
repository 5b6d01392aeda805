"""--start-child-zygote."""

import errno
import os
import shutil
import signal

import pytest

from harness import apps, procfs, tree
from harness.apps import probe, refusal, started
from harness.zygote import Client

pytestmark = pytest.mark.root

MANAGER = 70001
GRANTS = [f"--allow-ids={MANAGER}=10000-19999", f"--allow-ids={MANAGER}=90000-90099"]
ISOLATED = ["--setuid=90001", "--setgid=90001"]
KILL_SETGID_SETUID_SETPCAP = 0x1E0


def request(name, first=90000, last=90099, uid=10057):
    return [
        *(f"--setuid={uid}", "--setgid=10057", "--nice-name=app_zygote", "--start-child-zygote"),
        *("com.android.internal.os.AppZygoteInit", f"--zygote-socket={name}", "--abi-list=abi"),
        *(f"--uid-range-start={first}", f"--uid-range-end={last}"),
    ]


@pytest.fixture
def family(start_zygote, bits, workdir):
    """The zygote, its child zygote's pid, and the manager's connection to that."""
    zygote = start_zygote(bits, *GRANTS, "--pool=1", "--preload-user=root")
    pid = started(zygote.connect(uid=MANAGER).start(*request(workdir.name)))
    with Client(f"@{workdir.name}", uid=MANAGER) as client:
        yield zygote, pid, client


def test_it_serves_its_range_and_no_more(family, bits, workdir):
    zygote, pid, client = family
    assert (client.ask_text("--get-pid"), client.ask_text("--query-abi-list")) == (str(pid), "abi")
    assert (apps.ids(pid), apps.read(pid, "comm")) == ((10057, 10057, []), "app_zygote\n")
    assert apps.capabilities(pid)["Prm"] == KILL_SETGID_SETUID_SETPCAP
    assert procfs.status(pid)["NoNewPrivs"] == "1"

    app = client.spawn(*ISOLATED, "--mount-external-default", probe(bits))
    assert (procfs.parent(app), apps.ids(app)) == (pid, (90001, 90001, []))
    assert set(apps.capabilities(app).values()) == {0}
    assert client.run(*ISOLATED, "id", "-u").stdout == "90001\n"

    for options in [], ["--setuid=90100", "--setgid=90001"], ["--setuid=90001", "--setgid=10057"]:
        assert "may not" in refusal(client.start(*options, probe(bits)))
    with Client(f"@{workdir.name}", uid=1000) as stranger, Client(f"@{workdir.name}") as root:
        assert "may not" in refusal(stranger.start(*ISOLATED, probe(bits)))
        assert "may not" in refusal(root.start(probe(bits)))
        assert started(root.start(*ISOLATED, probe(bits)))
    assert client.ask_number("--usap-pool-enabled=true") == -1


def test_the_kernel_holds_it_to_the_range_too(family, bits):
    zygote, pid, client = family
    if tree.is_emulated(bits):
        assert "the emulator has no seccomp" in zygote.log()
        return
    assert procfs.status(pid)["Seccomp"] == "2"
    assert client.run(*ISOLATED, probe(bits), "setuid", 90001).returncode == 0
    setfsuid = "import ctypes; print(ctypes.CDLL(None).setfsuid({}))"
    for uid, result in (90002, "90001\n"), (0, "-1\n"), (90100, "-1\n"):
        command = ["/usr/bin/python3", "-Sc", setfsuid.format(uid)]
        assert client.run(*ISOLATED, *command).stdout == result


def test_it_preloads_only_what_root_has_installed(family, bits, workdir):
    zygote, pid, client = family
    for name, owner in ("own.so", MANAGER), ("installed.so", 0):
        os.chown(shutil.copy(probe(bits), workdir / name), owner, owner)
        assert client.ask_number("--preload-package", "a.apk", workdir, name, "key") == (owner == 0)
        assert (name in apps.read(pid, "maps")) == (owner == 0)
    assert client.ask_number("--preload-app", "AAAA") == 1


def test_its_apps_end_with_it(family, bits):
    zygote, pid, client = family
    signalled, other = (started(client.start(*ISOLATED, probe(bits))) for _ in range(2))
    client.send_extended(f"--signal={signalled},{signal.SIGTERM:d}")
    assert client.wait(signalled) == -signal.SIGTERM
    zygote.process.kill()
    zygote.process.wait()
    apps.wait_gone(pid, other)


def test_who_may_start_one(family, workdir):
    zygote, pid, client = family
    manager, name = zygote.connect(uid=MANAGER), workdir.name + "-2"
    assert "has not been given" in refusal(manager.start(*request(name, last=90100)))
    assert "from 90000 up" in refusal(zygote.connect().start(*request(name, first=1)))
    assert "neither root" in refusal(zygote.connect().start(*request(name, uid=0)))
    for option in "--env=A=1", "--chdir=/":
        assert "may not give a child zygote" in refusal(manager.start(option, *request(name)))
    assert "--zygote-socket" in refusal(manager.start("--start-child-zygote", "Class"))
    assert manager.start(*request(workdir.name)).value == errno.EADDRINUSE
    assert "cannot start another" in refusal(client.start(*ISOLATED, *request(name)[2:]))
