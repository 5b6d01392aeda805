"""Apps by name or pid: their status, output, events, ends and records."""

import json
import subprocess

import pytest

from harness import tree
from harness.apps import probe, wait_gone
from harness.puppet import ask, puppet
from harness.waiting import wait_for
from harness.zygote import Client


@pytest.fixture
def stop_timeout():
    return "1h"


@pytest.fixture
def supervisor(boot, stop_timeout):
    zygote = {"zygote": {"abi": 64}, "rlimits": {"core": 0}, "stop-timeout": stop_timeout}
    return boot({"zygote": zygote, **puppet("one")})


def spawn(supervisor, name, script=None):
    """As Android's client does, which leaves the output to the supervisor."""
    with Client(supervisor.socket("zygote")) as client:
        target = ["/bin/sh", "-c", script] if script else [str(probe(64))]
        pid = client.spawn(f"--nice-name={name}", *target)
    wait_for(lambda: life_of(supervisor, pid))
    return pid


def life_of(supervisor, pid):
    events = supervisor.events("app")
    return [(each["state"], each["text"]) for each in events if each["pid"] == pid]


def wait_end(supervisor, pid):
    return wait_for(lambda: life_of(supervisor, pid)[1:])[0]


def test_an_app_that_crashes_is_in_events_and_status_with_a_record(supervisor):
    spawn(supervisor, "other", "echo not mine; exec sleep 1d")
    pid = spawn(supervisor, "mail", "echo mine; exec sleep 1d")
    wait_for(lambda: supervisor.output("mail") == ["mine"] and supervisor.output("other"))

    supervisor.ctl("kill", "--signal", "SEGV", "mail", check=True)

    assert wait_end(supervisor, pid) == ("crashed", "killed by SIGSEGV")
    (record,) = supervisor.wait_crashes(1)
    facts = [record[key] for key in ("role", "name", "pid", "abi", "zygote", "last_lines")]
    assert facts == ["app", "mail", pid, 64, "zygote", ["mine"]]
    assert "An operator" in record["notes"][0]
    assert supervisor.events("app")[-1]["crash"] == record["id"]
    assert "app mail: killed by SIGSEGV; see" in supervisor.ctl("status").stdout
    assert "the app mail is not running" in supervisor.ctl("status", "mail").stderr
    assert supervisor.output("mail") == supervisor.output(pid) == ["mine"]


def test_ordinary_ends_have_no_record(supervisor):
    done, stopped, orphaned = [spawn(supervisor, *each) for each in (("a", "true"), "b", "c")]

    assert supervisor.ctl("run", probe(64), "exit", "3").returncode == 3
    supervisor.ctl("stop", stopped, check=True)
    assert life_of(supervisor, stopped)[1] == ("ended", "stopped by an operator; killed by SIGTERM")
    supervisor.ctl("restart", "zygote", check=True)

    assert wait_end(supervisor, done) == ("ended", "exited with status 0")
    assert wait_end(supervisor, orphaned) == ("ended", "ended with zygote")
    assert supervisor.crashes() == []


def test_a_failure_that_no_client_hears_of_has_a_record(supervisor):
    spawn(supervisor, "mail", "echo no mailbox; exit 2")

    (record,) = supervisor.wait_crashes(1)
    assert (record["status"], record["last_lines"]) == (2, ["no mailbox"])


@pytest.mark.parametrize("stop_timeout", ["200ms"])
def test_an_app_that_does_not_stop_is_killed(supervisor):
    pid = spawn(supervisor, "deaf", "trap '' TERM; echo ready; exec sleep 1d")
    wait_for(lambda: supervisor.output("deaf"))

    supervisor.ctl("stop", "deaf", check=True)

    (record,) = supervisor.crashes()
    assert (record["pid"], record["kind"]) == (pid, "forced-kill")
    assert "killed after 200ms" in record["reason"]


def test_a_name_that_several_have_is_shown_but_not_acted_on(supervisor):
    pids = [spawn(supervisor, "twin") for _ in range(2)]

    status = json.loads(supervisor.ctl("status", "--json", "twin", "one").stdout)
    assert [app["pid"] for app in status["apps"]] == pids and len(status["services"]) == 1
    assert f"pid {pids[1]}," in supervisor.ctl("status", pids[1]).stdout
    for command in "kill", "stop":
        assert f"give a pid: {pids[0]} {pids[1]}" in supervisor.ctl(command, "twin").stderr
    assert "is an app" in supervisor.ctl("restart", "twin").stderr
    assert "no service or app has the pid" in supervisor.ctl("kill", supervisor.pid).stderr

    supervisor.ctl("kill", pids[0], check=True)
    wait_gone(pids[0])
    wait_for(lambda: [app["pid"] for app in supervisor.apps()] == pids[1:])


def test_logs_merge_several_or_all_under_their_names(supervisor):
    def shown(*names):
        lines = supervisor.ctl("logs", *names).stdout.splitlines()
        return [line.split(" ", 1)[1] for line in lines]

    one = supervisor.service("one")["pid"]
    ask(supervisor, "one", "say('first')")
    wait_for(lambda: supervisor.output("one"))
    pid = spawn(supervisor, "mail", "echo second; exec sleep 1d")
    wait_for(lambda: supervisor.output("mail"))
    ask(supervisor, "one", "say('third')")

    expected = [f"one[{one}]: first", f"mail[{pid}]: second", f"one[{one}]: third"]
    wait_for(lambda: shown("mail", "one", pid) == expected)
    assert [line for line in shown() if not line.startswith("zygote[")] == expected
    assert shown("-n1") == expected[2:] and expected[1] in shown("zygote")
    assert supervisor.ctl("logs", "one", "nobody").returncode == 1


def test_logs_say_that_a_client_took_the_output(supervisor):
    def said(name):
        result = supervisor.ctl("logs", name, check=True)
        return result.stdout + result.stderr

    command = [tree.BIN / "zygotectl", "--runtime-dir", supervisor.runtime_dir, "run"]
    with subprocess.Popen([*command, "--name", "cat", "/bin/cat"], stdin=subprocess.PIPE):
        (app,) = wait_for(supervisor.apps)
        assert "the output of cat went to the client that started it" in said("cat")
    wait_end(supervisor, app["pid"])
    assert "went to the client" in said("cat") and "went to the client" in said(app["pid"])

    wait_end(supervisor, spawn(supervisor, "silent", "true"))
    assert said("silent") == ""


def test_a_chatty_app_does_not_erase_the_lines_of_another(supervisor):
    spawn(supervisor, "quiet", "echo hello; exec sleep 1d")
    wait_for(lambda: supervisor.output("quiet"))

    wait_end(supervisor, spawn(supervisor, "chatty", "seq 3000"))

    assert supervisor.output("quiet") == ["hello"]


def test_logs_follow_and_say_what_they_missed(supervisor):
    ask(supervisor, "one", "say('past')")
    command = [tree.BIN / "zygotectl", "--runtime-dir", supervisor.runtime_dir, "logs", "-f", "one"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as logs:
        try:
            assert logs.stdout.readline().endswith(": past\n")
            wait_end(supervisor, spawn(supervisor, "other", "echo not asked for"))
            ask(supervisor, "one", "say('future')")
            assert logs.stdout.readline().endswith(": future\n")

            # Nobody reads the pipe meanwhile, and a line is more than the tail holds.
            ask(supervisor, "one", "[say('x' * 9000) for _ in range(100)] and say('end')")
            wait_for(lambda: supervisor.output("one")[-1] == "end")
            assert any(line.endswith(": end\n") for line in logs.stdout)
        finally:
            supervisor.stop()
        assert "lines are missing" in logs.stderr.read()
    assert logs.returncode == 0


def test_crashing_apps_leave_room_for_the_record_of_a_service(supervisor):
    with Client(supervisor.socket("zygote")) as client:
        for number in range(60):
            client.spawn(f"--nice-name=app{number}", str(probe(64)), "exit", "1")
    wait_for(lambda: supervisor.status()["unrecorded_crashes"] == 12)

    supervisor.kill("one")

    wait_for(lambda: supervisor.crashes()[-1]["name"] == "one")
