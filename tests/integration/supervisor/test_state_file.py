"""Reading and writing the state that outlives the supervisor."""

import os
import subprocess

import pytest

from harness import procfs
from harness.config import SAVED_AS
from harness.waiting import DEADLINE, wait_for

STATE = '{"version": 1,\n"rescue": {"level": 0, "reboots": 1},\n"properties": {"persist.a": "é"}}'


@pytest.fixture
def state_dir(workdir):
    (workdir / "state").mkdir()
    return workdir / "state"


@pytest.mark.parametrize("saved_as", ["utf8-bom", "notepad"])
def test_a_state_file_from_an_editor_is_read(boot, state_dir, saved_as):
    (state_dir / "state.json").write_bytes(SAVED_AS[saved_as](STATE))
    assert boot({}, "--state-dir", state_dir).getprop("persist.a") == "é"


@pytest.mark.parametrize(
    "reboots, cause",
    [
        (str(1 << 32), "rescue.reboots is not a whole number from 0"),
        ('3, "reboots": 0', "line 2: duplicate object key"),
    ],
)
def test_a_doubtful_count_of_reboots_is_not_taken_for_none(boot, state_dir, reboots, cause):
    text = STATE.replace('"reboots": 1', f'"reboots": {reboots}')
    (state_dir / "state.json").write_bytes(text.encode())
    boot({}, "--state-dir", state_dir).wait_log(cause)


def test_an_exit_gives_up_on_a_stuck_disk_and_says_so(boot, state_dir, clock):
    os.mkfifo(state_dir / "boot.json.new")
    supervisor = boot({}, "--state-dir", state_dir, env=clock.environment)
    supervisor.process.terminate()
    supervisor.wait_log("shutting down")

    clock.leap(11)
    supervisor.process.terminate()

    assert supervisor.process.wait(DEADLINE) == 0
    assert f"{state_dir} is still being written" in supervisor.log()


@pytest.mark.root
@pytest.mark.unsanitized
@pytest.mark.parametrize(
    "call, nth, survivor",
    [
        ("openat", 1, "old"),
        ("write", 1, "old"),
        ("fsync", 1, "old"),
        ("close", 1, "old"),
        ("/^rename", 1, "old"),
        ("fsync", 2, "new"),
    ],
)
def test_a_writer_killed_at_any_point_leaves_a_whole_file(boot, state_dir, call, nth, survivor):
    supervisor = boot({}, "--state-dir", state_dir)
    supervisor.ctl("setprop", "persist.which", "old", check=True)
    trace = ["strace", "-f", "-o/dev/null", f"-P{state_dir}", f"-P{state_dir}/state.json.new"]
    trace += [f"-einject={call}:signal=KILL:when={nth}", f"-p{supervisor.pid}"]

    with subprocess.Popen(trace) as tracer:
        wait_for(lambda: procfs.status(supervisor.pid)["TracerPid"] == str(tracer.pid))
        result = supervisor.ctl("setprop", "persist.which", "new")
        supervisor.crash()

    assert "will not survive a restart: killed by SIGKILL" in result.stderr
    assert boot({}, "--state-dir", state_dir).getprop("persist.which") == survivor
    assert "damaged" not in supervisor.log()
