"""How zygotectl speaks to people and to scripts."""

import json
import os
import re
import subprocess

import pytest

from harness import tree
from harness.puppet import ask, puppet, service
from harness.supervisor import zygotectl
from harness.waiting import DEADLINE

COMPLETION = tree.PREFIX / "share/bash-completion/completions/zygotectl"


@pytest.fixture
def supervisor(boot):
    return boot({"media": service(), **puppet("slow", ready="notify", disabled=True)})


def in_background(supervisor, *arguments, **options):
    command = [tree.BIN / "zygotectl", "--runtime-dir", supervisor.runtime_dir, *arguments]
    return subprocess.Popen(command, text=True, **options)


def commands():
    return re.findall(r"^  (\S+)", zygotectl("--help").stdout, re.MULTILINE)


@pytest.mark.parametrize("environment, coloured", [({}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_is_for_terminals(supervisor, environment, coloured):
    terminal, line = os.openpty()
    in_background(supervisor, "status", stdout=line, env={"TERM": "xterm", **environment}).wait()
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
    assert follower.returncode == 0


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
