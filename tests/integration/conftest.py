import os
import shutil
import socket
import tempfile
from pathlib import Path

import pytest

from harness import procfs, refusal, tree
from harness.bus import Bus
from harness.clock import Clock
from harness.supervisor import Supervisor
from harness.zygote import Zygote


@pytest.fixture
def workdir():
    """Like tmp_path, but short enough for socket names and open to other users."""
    path = Path(tempfile.mkdtemp(prefix="zygote-test-"))
    path.chmod(0o755)
    yield path
    shutil.rmtree(path)


@pytest.fixture(scope="session")
def refused_prefix():
    with refusal.copy_of(tree.PREFIX) as prefix:
        yield prefix


@pytest.fixture
def refuse_32_bit(request, monkeypatch):
    """From here on, 32-bit programs need the emulator, whatever this kernel can do."""
    if not tree.is_emulated(32):
        tree.switch_to(request.getfixturevalue("refused_prefix"), monkeypatch)


THIS_KERNELS_WAY = pytest.param(32, id="32-bit")
EMULATED = pytest.param(32, id="32-bit-emulated", marks=pytest.mark.second_way)


def chosen_bits(request):
    if request.node.get_closest_marker("second_way"):
        request.getfixturevalue("refuse_32_bit")
    return request.param


@pytest.fixture(params=[pytest.param(64, id="64-bit"), THIS_KERNELS_WAY, EMULATED])
def bits(request):
    return chosen_bits(request)


@pytest.fixture(params=[THIS_KERNELS_WAY, EMULATED])
def both_ways(request):
    """Runs the test with the 32-bit side native, if the kernel allows, and emulated."""
    chosen_bits(request)


@pytest.fixture
def cgroup(workdir):
    """A cgroup of the test's own. Name it before "supervise", so that it is removed afterwards."""
    path = procfs.cgroup(os.getpid()) / workdir.name
    path.mkdir()
    yield path
    for directory, _, _ in os.walk(path, topdown=False):
        os.rmdir(directory)


@pytest.fixture
def clock(workdir):
    return Clock(workdir)


@pytest.fixture
def bus(workdir):
    """A bus daemon that is yet to be started."""
    bus = Bus(workdir)
    yield bus
    bus.stop()


@pytest.fixture
def supervise(workdir):
    """Starts supervisors. One that still runs when the test ends must stop cleanly."""
    started = []

    def start(config=None, *arguments, directory=workdir, **options):
        directory.mkdir(exist_ok=True)
        started.append(Supervisor(directory, config, *arguments, **options))
        return started[-1]

    yield start
    try:
        statuses = [each.stop() for each in started if each.process.returncode is None]
    finally:
        for each in {each.log_path: each for each in started}.values():
            print(each.log()[-20000:])
    assert not any(statuses)


@pytest.fixture
def start_zygote(workdir):
    """Starts zygotes with no supervisor. One that still runs at the end must stop cleanly."""
    started = []

    def start(bits, *arguments, **options):
        started.append(Zygote(workdir, bits, *arguments, **options))
        return started[-1]

    yield start
    statuses = [each.stop() for each in started if each.process.returncode is None]
    for each in started:
        print(each.log()[-20000:])
        for client in each.clients:
            client.close()
    assert not any(statuses)


@pytest.fixture
def boot(supervise):
    """Boots a supervisor with these services, and with the other top-level keys in "also"."""

    def start(services, *arguments, also=(), **options):
        return supervise({"services": services, **dict(also)}, *arguments, **options).wait_booted()

    return start


@pytest.fixture
def free_port():
    """On loopback. A socket that is bound and never listens keeps others from being given it."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]
