import shutil
import tempfile
from pathlib import Path

import pytest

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
def supervise(workdir):
    """Starts supervisors. One that still runs when the test ends must stop cleanly."""
    started = []

    def start(config=None, *arguments, **options):
        started.append(Supervisor(workdir, config, *arguments, **options))
        return started[-1]

    yield start
    statuses = [each.stop() for each in started if each.process.returncode is None]
    if started:
        print(started[-1].log()[-20000:])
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
    assert not any(statuses)
