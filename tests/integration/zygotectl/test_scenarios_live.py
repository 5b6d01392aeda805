"""zygotectl test --live and --stand-ins."""

import os
import re
import shutil
import signal
import subprocess

import pytest

from harness import tree
from harness.puppet import service
from harness.scenarios import EXAMPLES, SHIPPED, fails, passes, write_scenario
from harness.supervisor import zygotectl
from harness.waiting import DEADLINE, wait_for

SOON = f"within: {DEADLINE / 2}"


@pytest.fixture(autouse=True)
def private(workdir, monkeypatch):
    """Where the runs keep their files. Nothing may be left there."""
    path = workdir / "tmp"
    path.mkdir()
    path.chmod(0o1777)
    monkeypatch.setenv("TMPDIR", str(path))
    yield path
    assert list(path.iterdir()) == []


@pytest.mark.parametrize("name", SHIPPED)
@pytest.mark.slow
def test_shipped_scenarios_give_the_same_verdict_live(name):
    assert "note:" not in passes("--live", EXAMPLES / "scenarios" / name)


def test_stand_ins_play_zygotes_too():
    output = passes("--stand-ins", EXAMPLES / "scenarios/android9.yaml")
    assert "live with stand-ins" in output


def test_an_unmet_expectation_fails_both_ways(workdir):
    config = {"services": {"a": service(on_restart=["restart b"]), "b": service()}}
    settled = f"{SOON}, expect: {{restarted: [a, b]}}"
    path = write_scenario(workdir, config, "kill: a", settled, "expect: {state: {a: failed}}")
    for how in [], ["--live"], ["--stand-ins"]:
        assert "expected: failed\n" in fails(*how, path)


def test_live_runs_programs_and_commands_and_stand_ins_only_record(workdir):
    script = f"trap '> {workdir}/signalled; exit' USR1; systemd-notify --ready; sleep 999 & wait"
    program = service(ready="notify", on_restart=[f"write {workdir}/written 1"])
    config = {"services": {"a": {**program, "command": ["sh", "-c", script]}}}
    restarted = f"{SOON}, expect: {{restarted: a}}"
    path = write_scenario(workdir, config, "kill: a, signal: usr1", restarted)
    traces = [workdir / "signalled", workdir / "written"]

    assert f"command: write {workdir}/written 1" in passes("--stand-ins", "--verbose", path)
    assert not any(trace.exists() for trace in traces)
    passes("--live", path)
    assert all(trace.exists() for trace in traces)


def test_expecting_commands_never_runs_them(workdir):
    command = f"write {workdir}/written 1"
    config = {"triggers": [{"event": "init", "run": [command]}]}
    passes("--live", write_scenario(workdir, config, f"expect: {{commands: {command}}}"))
    assert not (workdir / "written").exists()


def test_a_reboot_is_only_recorded_and_no_state_is_kept(workdir):
    config = {
        "supervisor": {"reboot-command": f"touch {workdir}/boom", "state-dir": workdir / "state"},
        "services": {"a": service(restart={"limit": {"crashes": 1, "then": "reboot"}})},
    }
    passes("--live", write_scenario(workdir, config, "kill: a", f"{SOON}, expect: {{reboots: 1}}"))
    assert not (workdir / "boom").exists() and not (workdir / "state").exists()


STORIES = {
    "the supervisor gives up during boot": (
        {"a": service(restart={"limit": {"crashes": 2, "then": {"exit": 9}}})},
        "behave: a, crash-after: 0, status: 4",
        f"{SOON}, expect: {{exited: 9, escalation: exit, cause: {{a: exited with status 4}}}}",
    ),
    "two die together": (
        {"a": service(on_restart=["restart b"]), "b": service()},
        "kill: [b, a]",
        f"{SOON}, expect: {{restarted: [a, b], recovered-within: 1h}}",
    ),
    "never ready, and deaf to its stop signal": (
        {"a": service(ready="notify", start_timeout="2s", stop_timeout="100ms", restart="never")},
        "behave: a, never-ready: true, stop-time: infinity",
        f"{SOON}, expect: {{state: {{a: failed}}}}",
    ),
    "a hung service is restarted by hand": (
        {"a": service()},
        "hang: a",
        "restart: a",
        f"{SOON}, expect: {{restarts: {{a: 1}}, state: {{a: running}}}}",
    ),
}


@pytest.mark.parametrize("name", STORIES)
@pytest.mark.parametrize("how", [[], ["--stand-ins"]], ids=["simulated", "stand-ins"])
def test_story(workdir, name, how):
    services, *steps = STORIES[name]
    assert "note:" not in passes(*how, write_scenario(workdir, {"services": services}, *steps))


def test_the_last_events_of_a_supervisor_that_exits_are_never_lost(workdir):
    services, *steps = STORIES["the supervisor gives up during boot"]
    passes("--live", *[write_scenario(workdir, {"services": services}, *steps)] * 20)


def test_it_needs_no_privilege_and_takes_any_path(workdir):
    directory = workdir / 'a "${b}" ü\x7f\x85'
    directory.mkdir()
    write_scenario(directory, {"services": {"a": service()}}, "expect: {state: {a: running}}")
    passes("--live", "scenario.yaml", cwd=directory, user=65534, group=65534)


def test_a_supervisor_that_cannot_start_says_why(workdir):
    (workdir / "bin").mkdir()
    alone = shutil.copy(tree.BIN / "zygotectl", workdir / "bin")
    command = [alone, "test", "--live", write_scenario(workdir, {}, "expect: {booted: true}")]
    result = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE)
    assert result.returncode == 1
    assert re.search("did not come up: .*bin/zygote-supervisor: No such file", result.stderr)


def test_an_interruption_leaves_nothing_behind(workdir):
    pid_file = workdir / "pid"
    config = {"services": {"a": service(writepid=pid_file)}}
    pid_file.touch()
    path = write_scenario(workdir, config, "wait: 1h", "expect: {untouched: a}")
    with subprocess.Popen([tree.BIN / "zygotectl", "test", "--live", path]) as run:
        try:
            pid = int(wait_for(pid_file.read_text, "the service to start"))
        finally:
            run.terminate()
        assert run.wait(DEADLINE) == -signal.SIGTERM
    assert not os.path.exists(f"/proc/{pid}")


@pytest.mark.parametrize("then", ["fail", "exit"])
def test_a_failure_shows_what_the_services_printed(workdir, then):
    program = service(["sh", "-c", r"printf 'no such \033disk\n' >&2; exit 1"])
    program["restart"] = {"limit": {"crashes": 3, "then": then}}
    over = "{state: {a: failed}}" if then == "fail" else "{exited: 3}"
    steps = f"{SOON}, expect: {over}", "expect: {state: {a: running}}"
    output = fails("--live", write_scenario(workdir, {"services": {"a": program}}, *steps))
    assert r"no such \x1bdisk" in output.split("last output:")[1]


def test_live_warns_if_it_gets_stand_ins(workdir):
    steps = "behave: a", "expect: {booted: true}"
    path = write_scenario(workdir, {"services": {"a": service()}}, *steps)
    assert "programs are not run" in zygotectl("test", "--live", path, check=True).stderr
    assert zygotectl("test", "--stand-ins", path, check=True).stderr == ""


def test_how_a_program_takes_signals_gives_the_same_verdict_every_way(workdir):
    traps = "trap '' HUP; trap 'kill -KILL $!; wait; exit 0' TERM"
    script = f"{traps}; sleep 999 & systemd-notify --ready; wait"
    program = service(["sh", "-c", script], ready="notify", restart="on-failure")
    path = write_scenario(
        workdir,
        {"services": {"a": program}},
        "behave: a, on-signal: {HUP: ignore, TERM: exit 0}",
        "kill: a, signal: HUP",
        "wait: 100ms",
        "expect: {untouched: a}",
        "kill: a, signal: TERM",
        f"{SOON}, expect: {{state: {{a: stopped}}, restarts: {{a: 0}}}}",
    )
    passes(path)
    passes("--stand-ins", path)
    assert "checks, live)" in passes("--live", path)


def test_restarted_does_not_wait_for_readiness_either_way(workdir):
    path = write_scenario(
        workdir,
        {"services": {"a": service(ready="notify")}},
        "expect: {booted: true}",
        "behave: a, never-ready: true",
        "kill: a",
        f"{SOON}, expect: {{restarted: a}}",
        "expect: {state: {a: starting}}",
    )
    passes(path)
    passes("--stand-ins", path)


def test_the_line_that_holds_up_a_live_boot_is_named(workdir):
    config = {"triggers": [{"event": "init", "run": ["setprop a 1", "wait_for_prop x 1"]}]}
    steps = "wait: 0s", f"{SOON}, expect: {{properties: {{a: '1'}}}}"
    output = passes("--live", write_scenario(workdir, config, *steps))
    assert "'wait_for_prop x 1' has not ended" in output


def test_a_hang_freezes_the_workers_too(workdir):
    script = f"sleep 999 & echo $! > {workdir}/worker; systemd-notify --ready; wait"
    ask = f"! grep -q '^State:.T' /proc/$(cat {workdir}/worker)/status"
    probe = {"command": ["sh", "-c", ask], "every": "50ms", "timeout": "10s", "failures": 1}
    config = {"services": {"a": service(["sh", "-c", script], ready="notify", probe=probe)}}
    path = write_scenario(workdir, config, "hang: a", f"{SOON}, expect: {{restarted: a}}")
    passes(path)
    passes("--live", path)
