"""How zygotectl speaks to people and to scripts."""

import json
import os
import re
import signal
import subprocess
from contextlib import contextmanager

import pytest

from harness import procfs, tree
from harness.puppet import ask, puppet, service
from harness.supervisor import with_mount, zygotectl
from harness.waiting import DEADLINE, wait_for

COMPLETION = tree.PREFIX / "share/bash-completion/completions/zygotectl"


@pytest.fixture
def supervisor(boot):
    return boot({"media": service(), **puppet("slow", ready="notify", disabled=True)})


@contextmanager
def in_background(supervisor, *arguments, **options):
    command = [tree.BIN / "zygotectl", "--runtime-dir", supervisor.runtime_dir, *arguments]
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def commands():
    return re.findall(r"^  (\S+)", zygotectl("--help").stdout, re.MULTILINE)


@pytest.mark.parametrize("environment, coloured", [({}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_is_for_terminals(supervisor, environment, coloured):
    terminal, line = os.openpty()
    with in_background(supervisor, "status", stdout=line, env={"TERM": "xterm"} | environment) as p:
        assert p.wait(DEADLINE) == 0
    os.write(line, b"END")
    shown = b""
    while not shown.endswith(b"END"):
        shown += os.read(terminal, 4096)
    os.close(terminal)
    os.close(line)

    assert b"media" in shown and (b"\x1b[" in shown) == coloured
    assert "\x1b" not in supervisor.ctl("status", env={"TERM": "xterm"}).stdout


@pytest.mark.parametrize(
    "command, key",
    [
        ("status", "services"),
        ("ps", "apps"),
        ("getprop", "init.svc.media"),
        ("logs media", "lines"),
        ("reload --dry-run", "changes"),
        ("check", "valid"),
    ],
)
def test_whatever_reports_has_json(supervisor, command, key):
    assert key in json.loads(supervisor.ctl(*command.split(), "--json", check=True).stdout)


@pytest.mark.parametrize(
    "command, status, advice",
    [
        ("start meida", 1, "did you mean 'media'?"),
        ("status nothing-like-it", 1, "'zygotectl status' lists them"),
        ("kill slow", 1, "slow has no process: it is stopped"),
        ("kill --signal nope media", 2, "write SIGTERM, term or 15"),
        ("wait media asleep", 2, "use stopped, waiting"),
        ("wait --timeout 1ms slow", 1, "slow is stopped"),
        ("getprop nothing", 1, "'zygotectl getprop' lists"),
        ("stop", 2, "stop [--no-wait] SERVICE"),
        ("events --json -xf", 2, "unknown option -x"),
        ("frobnicate", 2, "'zygotectl --help' lists them"),
    ],
)
def test_errors_say_what_to_do_next(supervisor, command, status, advice):
    result = supervisor.ctl(*command.split())

    assert (result.returncode, result.stdout) == (status, "") and advice in result.stderr


def test_the_directory_can_come_from_the_environment(supervisor, workdir):
    assert "media" in zygotectl("status", env={"ZYGOTE_RUNTIME_DIR": supervisor.runtime_dir}).stdout

    result = zygotectl("status", env={"ZYGOTE_RUNTIME_DIR": workdir})
    assert result.returncode == 1 and f"no supervisor is running in {workdir}" in result.stderr


@pytest.mark.parametrize("end, told", [("stop", False), ("crash", True)])
def test_a_killed_supervisor_is_told_from_one_that_stopped(boot, end, told):
    supervisor = boot({})
    getattr(supervisor, end)()

    # A child that it had just forked holds the socket for a moment longer.
    said = wait_for(lambda: "no supervisor is" in (it := supervisor.ctl("status").stderr) and it)
    assert ("did not stop cleanly" in said) == told


def test_wait(supervisor):
    with (
        in_background(supervisor, "wait", "slow") as for_state,
        in_background(supervisor, "wait", "--property", "go=now") as for_property,
    ):
        supervisor.ctl("start", "--no-wait", "slow", check=True)
        supervisor.ctl("setprop", "go", "later", check=True)
        assert ask(supervisor, "slow", "True") and for_state.poll() is for_property.poll() is None

        ask(supervisor, "slow", "notify('READY=1')")
        supervisor.ctl("setprop", "go", "now", check=True)
        assert for_state.wait(DEADLINE) == for_property.wait(DEADLINE) == 0


def test_events_can_be_followed(supervisor):
    with in_background(
        supervisor, "events", "--follow", "--json", stdout=subprocess.PIPE
    ) as follower:
        events = map(json.loads, follower.stdout)
        assert next(events)["sequence"] == 1

        supervisor.kill("media")
        cascade = next(event for event in events if event["kind"] == "cascade")
        supervisor.stop()

        assert cascade["text"] == "media killed by SIGKILL"
        assert "shutdown" in [event["kind"] for event in events]
        assert follower.wait(DEADLINE) == 0


def test_bash_completion(supervisor):
    def complete(line):
        script = f'. {COMPLETION}; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _zygotectl'
        script += '; printf "%s\\n" "${COMPREPLY[@]}"'
        words = [tree.BIN / "zygotectl", "--runtime-dir", supervisor.runtime_dir, *line.split(" ")]
        return subprocess.check_output(["bash", "-c", script, "-", *words], text=True).split()

    assert complete("") == commands()
    assert complete("stop ") == ["media", "slow"]
    assert complete("reload --") == ["--dry-run", "--json", "--help"]
    assert complete("run --abi ") == ["64", "32"]
    assert complete("wait media r") == ["running", "restarting"]
    assert complete("getprop init.svc.m") == ["init.svc.media"]


@pytest.mark.parametrize("command", commands())
def test_the_manual_has_each_command_and_option(command):
    manual = (tree.SOURCE / "man/zygotectl.1.scd").read_text()
    usage = zygotectl(command, "--help", check=True).stdout

    assert re.search(rf"^\*{command}\*", manual, re.MULTILINE)
    for option in set(re.findall(r"--[a-z][a-z-]+", usage)):
        assert option in manual


def test_start_gives_a_crashing_requirement_another_chance_and_then_fails(boot):
    looping = service(["false"], ready="notify", restart={"backoff": "1ms", "backoff-max": "1h"})
    supervisor = boot({"base": looping, "top": service(requires="base")})
    before = supervisor.service("base")["crashes"]

    result = supervisor.ctl("start", "top")

    assert result.returncode == 1 and "top did not start: requires base" in result.stderr
    assert supervisor.service("base")["crashes"] >= before + 5


def test_wait_is_satisfied_by_a_one_shot_that_has_succeeded(boot):
    once = service(["true"], oneshot=True)
    supervisor = boot({"done": once, "idle": {**once, "disabled": True}})

    assert supervisor.ctl("wait", "done").returncode == 0
    assert supervisor.ctl("wait", "--timeout=0", "idle").returncode == 1


@pytest.mark.root
def test_wait_finds_a_users_supervisor_that_starts_later(boot, workdir):
    as_user = ["setpriv", "--reuid=80000", "--regid=80000", "--clear-groups"]
    command = [*with_mount("-t tmpfs none /run"), *as_user, tree.BIN / "zygotectl", "wait"]

    with subprocess.Popen(command, env={**os.environ, "XDG_RUNTIME_DIR": str(workdir)}) as waiter:

        def has_looked():
            status = procfs.status(waiter.pid)
            return (status["Name"], status["State"][0]) == ("zygotectl", "S")

        wait_for(has_looked)
        (workdir / "zygote-supervisor").symlink_to(boot({}).runtime_dir)
        assert waiter.wait(DEADLINE) == 0


def test_wait_gives_up_on_a_frozen_supervisor(boot):
    supervisor = boot({})
    supervisor.process.send_signal(signal.SIGSTOP)

    result = supervisor.ctl("wait", "--timeout=0")
    assert result.returncode == 1 and "does not answer" in result.stderr


def test_wait_gives_up_on_a_service_whose_requirement_has_failed(boot):
    chain = {"middle": service(requires="base"), "top": service(requires="middle")}
    supervisor = boot({"base": service(restart="no"), **chain})

    supervisor.ctl("stop", "base", check=True)
    assert "timed out" in supervisor.ctl("wait", "--timeout=0", "top").stderr

    supervisor.ctl("start", "top", check=True)
    supervisor.kill("base")
    supervisor.wait_state("base", "failed")
    supervisor.ctl("wait", "top", "stopped", check=True)
    result = supervisor.ctl("wait", "--timeout=infinity", "top")
    assert result.returncode == 1 and "top requires base, which is failed" in result.stderr


def test_a_default_for_a_name_that_is_not_text_still_gives_json(supervisor):
    answer = supervisor.ctl("getprop", "--json", os.fsdecode(b"\xff"), "1", check=True).stdout

    assert json.loads(answer) == {"\\xff": "1"}


def test_the_log_names_how_a_requirement_ended(boot):
    supervisor = boot({"base": service(["false"], oneshot=True), "top": service(requires="base")})

    supervisor.wait_log("top is stopped: requires base, which is failed")


def test_status_names_the_command_that_holds_boot_up(supervise):
    supervisor = supervise("triggers:\n  - {event: init, run: [wait_for_prop go 1]}\n")

    ending = f"held up by wait_for_prop at {supervisor.config_path}:2"
    wait_for(lambda: supervisor.status()["status_text"].endswith(ending), ending)


def test_status_shows_what_a_hung_service_said_and_not_the_evidence(boot):
    supervisor = boot(puppet("one", "print('last words', flush=True)", watchdog="1h", restart="no"))

    ask(supervisor, "one", "notify('WATCHDOG=trigger')")
    wait_for(lambda: "wait channel" in "".join(supervisor.output("one")), "the evidence")

    assert supervisor.wait_state("one", "failed")["last_lines"] == ["last words"]


def test_status_shows_how_far_rescue_has_got(boot):
    limit = {"crashes": 1, "then": "rescue"}
    ladder = {"rescue": {"steps": ["fail"]}}
    supervisor = boot({"one": service(["false"], restart={"limit": limit})}, also=ladder)
    supervisor.wait_state("one", "failed")

    assert "Rescue steps taken: 1." in supervisor.ctl("status").stdout


def test_short_lived_and_forked_services_are_logged_with_their_pids(boot):
    services = {f"short{n}": service(["true"], restart="no") for n in range(10)}
    services |= {f"app{n}": service(["hello.so"], forked_by="z", oneshot=True) for n in range(10)}
    supervisor = boot({"z": {"zygote": {"abi": 64}}, **services})

    wait_for(lambda: supervisor.log().count("exited with status 0") == 20)
    assert "[0]" not in supervisor.log() and "pid 0" not in supervisor.log()


def test_a_misplaced_runtime_dir_is_explained():
    result = zygotectl("status", "--runtime-dir", "x")

    assert result.returncode == 2 and "goes before the command" in result.stderr
