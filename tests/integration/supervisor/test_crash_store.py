"""Crash records on disk: their bounds, what they survive, and how the last run ended."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from harness import tree
from harness.puppet import service, shell
from harness.supervisor import with_mount, zygotectl
from harness.waiting import DEADLINE, wait_for

NO_PAUSE = {"backoff": "1ms", "backoff-max": "1ms"}
ONCE = {"one": shell("echo bye; exit 1", restart="never")}


@pytest.fixture
def state():
    """Not under /tmp, which may be in RAM."""
    with tempfile.TemporaryDirectory(prefix="zygote-test-", dir="/var/tmp") as path:
        yield Path(path)


def plant(state, number, name, **more):
    """A record from last week."""
    (state / "crashes").mkdir(exist_ok=True)
    then = int(time.time() - 7 * 86400) * 10**6
    record = {"version": 1, "id": number, "name": name, "time": then,
              "reason": "exited with status 1", "kind": "crash", "role": "service", **more}
    (state / f"crashes/{number}.json").write_text(json.dumps(record))


def on_disk(state):
    result = zygotectl("crashes", "--json", "--state-dir", state, check=True)
    assert result.stderr == ""
    return [each["id"] for each in json.loads(result.stdout)["crashes"]]


def test_records_outlast_the_supervisor(boot):
    first = boot(ONCE)
    (before,) = first.wait_crashes(1)
    first.stop()

    alone = first.ctl("crashes", "--json", before["id"], check=True)
    assert json.loads(alone.stdout) == before and "no supervisor is running" in alone.stderr
    old, new = boot(ONCE).wait_crashes(2)
    assert old == before and new["first"] == old["id"]


def test_another_directory_is_not_taken_for_one_without_crashes(boot, state):
    boot({}, "--state-dir", state / "fresh").stop()
    assert on_disk(state / "fresh") == []

    result = zygotectl("crashes", "--state-dir", state)
    assert (result.returncode, result.stdout) == (1, "")
    assert "no supervisor has kept its state there" in result.stderr


def test_a_loop_is_counted_and_leaves_room_for_others(boot, state):
    supervisor = boot({"loop": shell("exit 1", restart=NO_PAUSE), "other": service()},
                      "--state-dir", state)
    wait_for(lambda: supervisor.service("loop")["crashes"] > 100)
    supervisor.ctl("stop", "loop", check=True)
    supervisor.kill("other")

    *of_loop, other = supervisor.wait_crashes(17)
    crashes = supervisor.service("loop")["crashes"]
    assert len(of_loop) == 16 and other["name"] == "other"
    assert of_loop[-1]["unrecorded"] == supervisor.status()["unrecorded_crashes"] == crashes - 16
    assert supervisor.log().count("only counted") == 1
    supervisor.stop()
    assert json.loads((state / "crashes/16.json").read_text())["unrecorded"] == crashes - 16


def test_a_different_crash_is_recorded_in_a_loop_that_is_only_counted(boot, workdir):
    script = f"echo pid $$: $(cat {workdir}/why); exit 1"
    (workdir / "why").write_text("no such table")
    supervisor = boot({"loop": shell(script, restart=NO_PAUSE)})
    wait_for(lambda: supervisor.status()["unrecorded_crashes"] > 0)

    (workdir / "new").write_text("disk full")
    (workdir / "new").rename(workdir / "why")

    wait_for(lambda: len(supervisor.crashes()) > 16)
    record = supervisor.crash_record(17)
    assert record["last_lines"][0].endswith("disk full")
    assert record["loop"] == 1 and "repeat" not in record


def test_a_loop_that_never_repeats_itself_is_bounded_too(boot):
    supervisor = boot({"loop": shell("echo $$ | tr 0-9 a-j; exit 1", restart=NO_PAUSE)})

    wait_for(lambda: supervisor.status()["unrecorded_crashes"] > 10)

    supervisor.wait_log("only counted")
    assert len(supervisor.crashes()) == 32 and supervisor.log().count("only counted") == 1


def test_what_trips_a_limit_is_recorded_however_long_the_loop(boot):
    restart = {**NO_PAUSE, "limit": {"crashes": 40, "within": "1h", "then": "fail"}}
    supervisor = boot({"loop": shell("exit 1", restart=restart)})

    supervisor.wait_state("loop", "failed")
    last = supervisor.crash_record(17)
    assert (last["escalation"], last["first"], last["repeat"]) == ("fail", 1, 39)


def test_many_names_use_up_the_ration_and_a_restart_does_not_refill_it(boot):
    first = boot({f"a{n}": service("false", restart="never") for n in range(70)})
    wait_for(lambda: first.status()["unrecorded_crashes"] == 6)
    # An exit waits only so long for a slow disk.
    wait_for(lambda: all(each["saved"] for each in first.crashes()))
    first.stop()

    second = boot({f"b{n}": service("false", restart="never") for n in range(10)})
    wait_for(lambda: second.status()["unrecorded_crashes"] == 6)
    assert second.status()["crash_records"] == 68


def test_a_full_store_keeps_first_causes_and_the_records_of_others(boot, state):
    plant(state, 1, "rare")
    plant(state, 2, "loop")
    plant(state, 3, "loop", loop=2)
    for number in range(4, 101):
        plant(state, number, "loop", loop=2, first=3)

    supervisor = boot({name: ONCE["one"] for name in ("a", "b", "c")}, "--state-dir", state)

    wait_for(lambda: on_disk(state) == [1, 2, 3, *range(7, 104)])
    assert [each["id"] for each in supervisor.crashes()] == on_disk(state)
    assert "no crash record 4 any longer" in supervisor.ctl("crashes", 4).stderr


def test_a_record_that_is_removed_after_it_was_listed_is_no_fault(state):
    (state / "crashes").mkdir()
    broken = [state / f"crashes/{number}.json" for number in range(1, 200)]
    for path in broken:
        path.touch()
    command = [tree.BIN / "zygotectl", "crashes", "--state-dir", state]

    # The warnings overfill the pipe, which holds it up in the middle of the directory.
    with subprocess.Popen(command, stderr=subprocess.PIPE, bufsize=0, pipesize=4096) as reader:
        reader.stderr.readline()
        for path in broken:
            path.unlink()
        warnings = reader.stderr.read().decode()

    assert "No such file" not in warnings and warnings.count("\n") < len(broken) - 1


def test_what_cannot_be_read_is_named_and_left_alone(boot, state):
    plant(state, 1, "fine", added_later=[1])
    plant(state, 2, "later", version=2)
    plant(state, 3, "\x1b[2J")
    (state / "crashes/4.json").write_text('{"version": 1, "id"')
    (state / "crashes/5.json.new").write_text("{")
    (state / "boot.json").write_text("[")
    before = {number: (state / f"crashes/{number}.json").read_text() for number in range(1, 5)}

    supervisor = boot(ONCE, "--state-dir", state)

    assert [each["id"] for each in supervisor.wait_crashes(2)] == [1, 5]
    for text in "its format is version 2", "its name is not a line of plain text", "4.json cannot":
        assert text in supervisor.log()
    assert "cannot tell how the last boot ended" in supervisor.log()
    assert before == {number: (state / f"crashes/{number}.json").read_text() for number in before}
    assert not list(state.glob("crashes/*.new"))


@pytest.mark.root
def test_killing_the_supervisor_and_its_writer_loses_no_earlier_record(cgroup, supervise, state):
    enter = ["sh", "-c", f'echo 0 >{cgroup}/cgroup.procs && exec "$@"', "-"]
    seen = set()

    (state / "crashes").mkdir()
    for number in range(4):
        services = {f"s{number}": shell("seq 3000; exit 1", restart=NO_PAUSE)}
        supervisor = supervise({"services": services}, "--state-dir", state, under=enter)
        seen |= set(wait_for(lambda: set(on_disk(state)) - seen))
        (cgroup / "cgroup.kill").write_text("1")
        supervisor.crash()
        wait_for(lambda: "populated 0" in (cgroup / "cgroup.events").read_text())

        assert seen <= set(on_disk(state))


@pytest.mark.root
def test_a_full_disk_loses_no_record_and_is_caught_up_with(boot, state, clock):
    small = with_mount(f"-t tmpfs -o size=64k tmpfs {state}")
    supervisor = boot({"one": service(restart=NO_PAUSE)}, "--state-dir", state,
                      under=[*small, *clock.prefix])
    inside = Path(f"/proc/{supervisor.pid}/root{state}")
    supervisor.kill("one")
    supervisor.wait_state("one", "running", 2)
    supervisor.wait_crashes(1)
    with pytest.raises(OSError):
        (inside / "filler").write_bytes(bytes(1 << 20))

    supervisor.kill("one")

    wait_for(lambda: "No space left" in supervisor.status()["crash_records_error"])
    assert [each["saved"] for each in supervisor.crashes()] == [True, False]
    assert on_disk(inside) == [1] and "not on disk yet" in supervisor.ctl("crashes", 2).stdout
    (inside / "filler").unlink()
    # In steps, as a write that began before there was room puts the next one off.
    wait_for(lambda: clock.leap(1) or all(each["saved"] for each in supervisor.crashes()))
    assert on_disk(inside) == [1, 2] and supervisor.status()["crash_records_error"] == ""


def reboot_at_once(supervise, state, command):
    frail = shell("echo doomed; exit 1", restart={"limit": {"crashes": 1, "then": "reboot"}})
    config = {"services": {"frail": frail}, "supervisor": {"reboot-command": ["sh", "-c", command]}}
    return supervise(config, "--state-dir", state)


def test_the_record_is_on_disk_before_the_reboot_and_the_next_boot_tells(supervise, state, workdir):
    copy = workdir / "copy"
    first = reboot_at_once(supervise, state, f"cp -r {state} {copy}.new && mv {copy}.new {copy}")
    wait_for(copy.exists)
    first.stop()
    note = json.loads((copy / "boot.json").read_text())
    (copy / "boot.json").write_text(json.dumps({**note, "boot_id": "another"}))

    second = supervise({"services": {"one": service()}}, "--state-dir", copy)

    last = second.status()["last_boot"]
    assert (last["ending"], last["service"], last["same_boot"]) == ("reboot", "frail", False)
    record = second.crash_record(last["crash"])
    assert (record["escalation"], record["last_lines"]) == ("reboot", ["doomed"])
    assert "Last boot: a reboot was asked for by frail" in second.ctl("status").stdout

    second.stop()
    third = supervise({"services": {"one": service()}}, "--state-dir", copy)
    assert "Last boot: a reboot was asked for by frail" in third.ctl("status").stdout


def test_a_record_that_cannot_be_written_prevents_no_reboot(supervise, state, workdir):
    (state / "crashes").touch()

    supervisor = reboot_at_once(supervise, state, f"touch {workdir}/rebooted")

    wait_for((workdir / "rebooted").exists)
    supervisor.wait_log("crash records are kept only in memory")


def test_status_says_how_the_last_run_ended(boot, state):
    def start():
        return boot({"done": service("true", oneshot=True)}, "--state-dir", state)

    first = start()
    assert first.status()["last_boot"] == {}
    first.stop()

    second = start()
    assert second.status()["last_boot"]["text"] == "stopped cleanly (received SIGTERM)"
    wait_for(lambda: not json.loads((state / "boot.json").read_text())["stopped"])
    second.crash()

    third = start()
    assert third.status()["last_boot"]["ending"] == "unclean"
    assert "Last run, in this boot: ended uncleanly" in third.ctl("status").stdout


def test_a_supervisor_that_gives_up_leaves_the_record(supervise, state):
    frail = shell("exit 1", restart={"limit": {"crashes": 1, "then": "exit"}})

    supervise({"services": {"frail": frail}}, "--state-dir", state).process.wait(DEADLINE)

    assert json.loads((state / "crashes/1.json").read_text())["escalation"] == "exit"
