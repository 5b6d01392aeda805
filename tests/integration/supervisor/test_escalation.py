"""What a tripped crash limit leads to.

No test here may leave out "reboot-command": without it, the supervisor asks systemd."""

import json
import tempfile
from pathlib import Path

import pytest

from harness.puppet import service, shell
from harness.waiting import DEADLINE, wait_for


@pytest.fixture
def state_dir():
    """Not under /tmp, which may be in RAM."""
    with tempfile.TemporaryDirectory(prefix="zygote-test-", dir="/var/tmp") as path:
        yield Path(path)


@pytest.fixture
def crash_into(state_dir, supervise, workdir):
    def start(then, rescue=(), state=state_dir, under=(), **limit):
        restart = {"backoff": "1ms", "limit": {"crashes": 2, "then": then, **limit}}
        note_reboot = ["sh", "-c", f'echo "to $1" >>{workdir}/reboots', "reboot"]
        config = {
            "services": {"frail": shell("exit 1", restart=restart), "other": service()},
            "supervisor": {"reboot-command": note_reboot},
            "rescue": dict(rescue),
        }
        return supervise(config, "--state-dir", state, under=under)

    return start


def reboots(workdir):
    return (workdir / "reboots").read_text().splitlines() if (workdir / "reboots").exists() else []


def test_then_run(crash_into):
    supervisor = crash_into({"run": ["setprop seen.it yes", "stop frail"]})

    supervisor.wait_property("seen.it", "yes")
    assert supervisor.wait_state("frail", "stopped")["crashes"] >= 2
    assert supervisor.events("escalation")[0]["action"] == "run"


@pytest.mark.parametrize("then, status", [("exit", 3), ({"exit": 42}, 42)])
def test_then_exit(crash_into, then, status):
    supervisor = crash_into(then)

    assert supervisor.process.wait(DEADLINE) == status
    assert "frail crashed 2 times within 4min" in supervisor.log()


def test_androids_critical(crash_into, workdir):
    supervisor = crash_into({"reboot": "bootloader"}, crashes=5, **{"during-boot": True})

    assert wait_for(lambda: reboots(workdir)) == ["to bootloader"]
    assert supervisor.service("frail")["starts"] == 5


def test_it_never_reboots_for_ever(crash_into, workdir):
    for count in [1, 2]:
        supervisor = crash_into("reboot", {"max-reboots": 2})
        wait_for(lambda: len(reboots(workdir)) == count)
        supervisor.crash()

    supervisor = crash_into("reboot", {"max-reboots": 2})

    assert "limit of 2 reboots" in supervisor.wait_state("frail", "failed")["reason"]
    assert len(reboots(workdir)) == 2


def test_the_ladder_is_climbed_across_restarts(crash_into, state_dir, workdir):
    ladder = {"steps": ["exit", {"reboot": "recovery"}]}

    assert crash_into("rescue", ladder).process.wait(DEADLINE) == 3

    supervisor = crash_into("rescue", ladder)
    assert wait_for(lambda: reboots(workdir)) == ["to recovery"]
    assert supervisor.stop() == 0

    supervisor = crash_into("rescue", ladder)
    assert "no rescue step is left" in supervisor.wait_state("frail", "failed")["reason"]
    saved = json.loads((state_dir / "state.json").read_text())
    assert saved == {"version": 1, "rescue": {"level": 2, "reboots": 1}, "properties": {}}


def test_a_healthy_stretch_clears_the_ladder(boot, state_dir):
    saved = {"version": 1, "rescue": {"level": 2, "reboots": 1}, "properties": {"persist.a": "é"}}
    (state_dir / "state.json").write_text(json.dumps(saved))

    supervisor = boot({}, "--state-dir", state_dir, also={"rescue": {"reset-after": "10ms"}})

    saved["rescue"] = {"level": 0, "reboots": 0}
    wait_for(lambda: json.loads((state_dir / "state.json").read_text()) == saved)
    assert supervisor.getprop("persist.a") == "é"


@pytest.mark.parametrize("content", ["", '{"version": 1, "resc', '{"version": 99}', "\0" * 64])
def test_a_damaged_state_file_is_set_aside(crash_into, state_dir, workdir, content):
    (state_dir / "state.json").write_text(content)

    supervisor = crash_into("reboot")

    assert "not rebooting" in supervisor.wait_state("frail", "failed")["reason"]
    assert f"set aside as {state_dir}/state.json.damaged.1" in supervisor.log()
    assert (state_dir / "state.json.damaged.1").read_text() == content
    assert supervisor.wait_state("other", "running") and not reboots(workdir)


def test_no_reboot_that_cannot_be_counted(crash_into, workdir):
    (workdir / "file").touch()
    supervisor = crash_into("reboot", state=workdir / "file/state")
    supervisor.wait_log("not rebooting, because the count of reboots could not be saved")
    assert supervisor.stop() == 0

    with tempfile.TemporaryDirectory(dir="/dev/shm") as in_ram:
        supervisor = crash_into("reboot", state=in_ram)
        supervisor.wait_log("is in RAM")
        assert supervisor.stop() == 0
    assert not reboots(workdir)


@pytest.mark.root
@pytest.mark.parametrize("upper, is_lost", [("tmpfs", True), ("disk", False)])
def test_an_overlay_is_judged_by_its_upper_layer(crash_into, state_dir, workdir, upper, is_lost):
    # As after an initramfs, the upper layer's path leads elsewhere by then.
    layers = "mount -n -t tmpfs none rw" if upper == "tmpfs" else "mount -n --bind rw rw"
    script = f"""cd {state_dir} && mkdir lower rw merged && {layers} && mkdir rw/u rw/w &&
        mount -n -t overlay none -o lowerdir=lower,upperdir=rw/u,workdir=rw/w merged &&
        umount -n -l rw && exec "$@" """

    under = ["unshare", "-m", "sh", "-c", script, "-"]
    supervisor = crash_into("reboot", state=state_dir / "merged", under=under)

    outcome = wait_for(lambda: reboots(workdir) or supervisor.status()["troubles"])
    assert ("is in RAM" in outcome[0]) == is_lost


def test_a_refused_reboot_is_shown_and_asked_for_again(boot, state_dir, workdir):
    command = ["sh", "-c", f"ls {workdir}/allowed && touch {workdir}/rebooted"]
    frail = shell("exit 1", restart={"limit": {"crashes": 1, "then": "reboot"}})
    also = {"supervisor": {"reboot-command": command}}
    supervisor = boot({"frail": frail}, "--state-dir", state_dir, also=also)

    wait_for(lambda: "cannot reboot: exited with status 2" in supervisor.ctl("status").stdout)
    (workdir / "allowed").touch()

    wait_for(lambda: (workdir / "rebooted").exists() and not supervisor.status()["troubles"])
    assert supervisor.status()["reboots"] == 1
