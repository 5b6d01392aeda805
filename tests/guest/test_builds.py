"""Builds from a clone and from the release tarball work once their sources are gone."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from deployed import UNIT, pointer_size
from harness import tree
from harness.abis import ABIS
from harness.supervisor import Supervisor
from sources import build, run, snapshot

pytestmark = pytest.mark.xdist_group("builds")


@pytest.fixture(scope="module")
def top():
    with tempfile.TemporaryDirectory(prefix="zygote-builds-") as directory:
        os.chmod(directory, 0o755)
        yield Path(directory)


@pytest.fixture(scope="module")
def from_clone(top):
    """The prefix of a default build. It leaves the tarball in top."""
    run("git", "clone", snapshot(top / "origin").as_uri(), top / "clone")
    directory = build(top / "clone", f"--prefix={top}/both")
    assert run("git", "-C", top / "clone", "status", "--porcelain") == ""
    run("meson", "dist", "-C", directory, "--no-tests", "--formats=gztar")
    shutil.copy(next(directory.glob("meson-dist/*.tar.gz")), top / "release.tar.gz")
    log = (directory / "meson-logs/install-log.txt").read_text().splitlines()
    (top / "installed").write_text("\n".join(line for line in log if line.startswith("/")))
    shutil.rmtree(top / "origin")
    shutil.rmtree(top / "clone")
    return top / "both"


@pytest.fixture(scope="module")
def from_tarball(top, from_clone):
    """The prefix of a 64-bit-only build."""
    (top / "release").mkdir()
    run("tar", "-xf", top / "release.tar.gz", "-C", top / "release", "--strip-components=1")
    build(top / "release", f"--prefix={top}/64 bits, 100%", "-Dabi32=disabled")
    shutil.rmtree(top / "release")
    return top / "64 bits, 100%"


@pytest.fixture
def boot(top, monkeypatch):
    """Points the harness at another prefix, and boots its shipped configuration."""
    started = []

    def start(prefix):
        tree.switch_to(prefix, monkeypatch)
        directory = Path(tempfile.mkdtemp(dir=top))
        directory.chmod(0o755)
        started.append(Supervisor(directory, None))
        return started[-1].wait_booted()

    yield start
    assert [supervisor.stop() for supervisor in started] == [0]


def app_pointer_size(supervisor, bits):
    return pointer_size(supervisor.ctl("run", tree.libdir(bits) / "hello.so", check=True).stdout)


def assert_cascade(supervisor):
    before = supervisor.pids()
    supervisor.kill("system_server")
    supervisor.wait_state("system_server", "running", starts=2)
    assert supervisor.pids()["zygote"] != before["zygote"]


def test_a_clone_runs_the_main_job(from_clone, boot):
    supervisor = boot(from_clone)
    assert app_pointer_size(supervisor, 64) == 8
    assert app_pointer_size(supervisor, 32) == 4
    assert_cascade(supervisor)


def test_everything_installs_below_the_prefix(top, from_clone):
    installed = (top / "installed").read_text().splitlines()
    assert [path for path in installed if not Path(path).is_relative_to(from_clone)] == []
    unit = from_clone / "lib/systemd/system" / UNIT
    assert f"ExecStart={from_clone}/bin/zygote-supervisor" in unit.read_text()


def test_a_64_bit_only_build_from_the_tarball_runs_the_main_job(from_tarball, boot):
    assert not (from_tarball / "bin/zygote32").exists()
    run("systemd-analyze", "verify", "--man=no", from_tarball / "lib/systemd/system" / UNIT)
    supervisor = boot(from_tarball)
    assert app_pointer_size(supervisor, 64) == 8
    assert_cascade(supervisor)


@pytest.mark.parametrize("bits, compiler", [(64, "cc"), (32, ABIS[32].compiler)])
def test_an_outside_program_builds_with_pkg_config(top, from_clone, boot, bits, compiler):
    supervisor = boot(from_clone)
    libdir = tree.libdir(bits).parent
    environment = {
        **os.environ,
        "PKG_CONFIG_LIBDIR": libdir / "pkgconfig",
        "LD_LIBRARY_PATH": libdir,
        "ZYGOTE_RUNTIME_DIR": supervisor.runtime_dir,
    }
    flags = run("pkg-config", "--cflags", "--libs", "libzygote", env=environment).split()
    source = Path(__file__).with_name("outside-program.c")
    run(compiler, "-std=c99", "-Wall", "-Werror", source, "-o", top / "outside", *flags)
    command = [*tree.emulator(bits), top / "outside", tree.libdir(64) / "hello.so"]
    assert pointer_size(run(*command, env=environment)) == 8
