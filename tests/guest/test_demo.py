"""scripts/demo, from a fresh clone."""

import os
import pwd
import re
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from deployed import CASCADE_TABLE, SPINE
from harness import procfs
from harness.abis import ABIS
from harness.supervisor import with_mount
from machines import images
from machines.container import Container
from sources import run, snapshot

pytestmark = pytest.mark.xdist_group("builds")


@pytest.fixture(scope="module")
def clone():
    with tempfile.TemporaryDirectory(prefix="zygote-clone-") as directory:
        os.chmod(directory, 0o755)
        yield snapshot(Path(directory) / "clone")


@pytest.fixture
def scratch():
    """The demo's TMPDIR, which it must leave empty."""
    with tempfile.TemporaryDirectory(prefix="zygote-tmp-") as directory:
        os.chmod(directory, 0o1777)
        yield directory
        assert os.listdir(directory) == []


def assert_whole_show(output):
    print(output)
    assert re.search(r"─ system_server +running", output)
    assert re.findall(r"pointer size (\d)", output.split("== Running")[1]) == ["8", "4"]

    crashes = re.findall(r"\$ zygotectl kill (\w+)\n((?:  .*\n)+)", output)
    assert [origin for origin, _ in crashes] == list(CASCADE_TABLE)
    for origin, table in crashes:
        kept = re.findall(r"(\w+) +\d+ +kept its pid", table)
        restarted = re.findall(rf"(\w+) +\d+ -> \d+ +{origin} killed by SIGKILL", table)
        assert kept == CASCADE_TABLE[origin]
        assert sorted(kept + restarted) == sorted(SPINE)

    assert re.findall(r"ready again after \d+ ms: .*\((\w+) start", output) == ["cold", "warm"]
    record = output.rpartition("$ zygotectl crashes")[2]
    assert "killed by SIGSEGV" in record and "server_main" in record

    assert output.endswith("No process and no socket is left.\n") and "\x1b" not in output
    assert not any(map(procfs.exists, re.findall(r"(?:pid|->) (\d+)", output)))


def test_as_root(clone, scratch):
    output = run(clone / "scripts/demo", env={**os.environ, "TMPDIR": scratch})
    assert_whole_show(output)
    assert output.count("user nobody, for system_server") == 2 and "Left out" not in output
    assert run("git", "-C", clone, "status", "--porcelain") == ""


def test_without_apt(clone, scratch):
    no_apt = with_mount("--bind /dev/null /usr/bin/apt-get")
    output = run(*no_apt, clone / "scripts/demo", env={**os.environ, "TMPDIR": scratch})
    assert "There is no apt" in output
    assert_whole_show(output)


def test_unprivileged_and_kept_up(clone, scratch):
    user = pwd.getpwnam("nobody")
    run("chown", "-R", f"{user.pw_uid}:{user.pw_gid}", clone)
    environment = {"PATH": "/usr/bin", "TMPDIR": scratch, "CCACHE_DISABLE": "1"}
    as_user = dict(user=user.pw_uid, group=user.pw_gid, extra_groups=[], env=environment, cwd="/")
    command = [clone / "scripts/demo", "--keep"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True, **as_user
    ) as demo:
        try:
            output = ""
            while "Ctrl-C" not in output:
                line = demo.stdout.readline()
                assert line, output
                output += line
            advice = re.search(r"another terminal:\n((?:  .*\n)+)", output)[1]
            assert re.search("system_server +running", run("bash", "-c", advice, **as_user))
            # As a terminal sends it.
            os.killpg(demo.pid, signal.SIGINT)
            output += demo.stdout.read()
            assert demo.wait() == 0
        finally:
            demo.terminate()
    assert_whole_show(output)
    assert "Left out, because it needs root" in output


def test_on_a_bare_system_it_names_what_is_missing_and_asks_sudo(clone):
    with Container(images.base()) as system:
        system.copy_in(clone / "scripts", "/srv/scripts")
        system.boot()
        demo = "setpriv --reuid person --regid person --init-groups /srv/scripts/demo"
        status, output, errors = system.attempt(demo)
        assert status == 1 and "needs root" in errors
        assert {"meson", f"libc6-dev:{ABIS[32].debian}"} <= set(output.split())

        system.write("/usr/bin/sudo", '#!/bin/sh\necho "$*" >>/tmp/asked')
        system.attempt(f"chmod +x /usr/bin/sudo; {demo}")
        assert re.search("apt-get install .* meson", system.run("cat /tmp/asked"))
