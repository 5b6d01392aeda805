import os
import shutil
import tempfile
from pathlib import Path

import pytest

from harness import procfs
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


@pytest.fixture(params=[64, 32], ids=["64-bit", "32-bit"])
def bits(request):
    return request.param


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
