"""Reload validates first, and then applies only the difference."""

import json
import signal
from pathlib import Path

from harness import procfs
from harness.config import write_files
from harness.puppet import ask, puppet, receive, send, service
from harness.supervisor import write_config
from harness.waiting import wait_for


def summary(supervisor):
    keys = ["state", "pid", "starts", "crashes", "held"]
    return {name: [each[key] for key in keys] for name, each in supervisor.services().items()}


def test_only_the_difference_is_applied(boot):
    services = {name: service() for name in ["same", "tuned", "edited", "dropped", "held"]}
    supervisor = boot(services)
    supervisor.kill("same")
    supervisor.wait_state("same", "running", 2)
    supervisor.ctl("stop", "held", check=True)
    before = summary(supervisor)
    assert supervisor.ctl("reload", check=True) and summary(supervisor) == before

    services["tuned"]["stop-timeout"] = "1s"
    services["edited"]["environment"] = services["held"]["environment"] = {"NEW": "1"}
    services["added"] = services.pop("dropped")
    write_config(supervisor.config_path, {"services": services})
    plan = json.loads(supervisor.ctl("reload", "--dry-run", "--json", check=True).stdout)
    assert plan == {
        "applied": False,
        "changes": ["remove dropped", "update tuned", "restart edited", "update held", "add added"],
        "warnings": [],
    }
    assert summary(supervisor) == before

    supervisor.ctl("reload", check=True)

    supervisor.wait_state("edited", "running", 2)
    assert supervisor.environment("edited")["NEW"] == "1"
    supervisor.wait_state("added", "running")
    wait_for(lambda: "dropped" not in supervisor.services())
    assert not procfs.exists(before["dropped"][1])
    for name in ["same", "tuned", "held"]:
        assert summary(supervisor)[name] == before[name]


def test_a_bad_file_changes_nothing_and_the_caller_sees_why(boot):
    supervisor = boot({"one": service()})
    before = summary(supervisor)

    result = supervisor.reconfigure("services:\n  two:\n    comand: [sleep, 1]\n")
    supervisor.process.send_signal(signal.SIGHUP)

    assert result.returncode == 2
    assert "config.yaml:3:5: " in result.stderr and "'command'" in result.stderr
    wait_for(lambda: supervisor.log().count("not reloading") == 2)
    assert summary(supervisor) == before


def test_the_caller_sees_the_warnings_for_as_long_as_they_hold(boot):
    supervisor = boot({"one": service()})
    config = {"services": {"one": service(after="absent")}, "supervisor": {"cgroup": "none"}}

    for _ in range(2):
        result = supervisor.reconfigure(config)
        assert result.returncode == 0
        assert "after: unknown service 'absent'" in result.stderr
        assert "change only when the supervisor is restarted" in result.stderr
    plan = json.loads(supervisor.ctl("reload", "--dry-run", "--json", check=True).stdout)
    assert len(plan["warnings"]) == 2

    assert supervisor.reconfigure({"services": {"one": service()}}).stderr == ""


def test_sighup_finds_a_relative_path_and_its_drop_ins(supervise, workdir):
    write_config(
        workdir / "mine.yaml", {"services": {"one": service(environment={"A": 1, "B": 2})}}
    )
    supervisor = supervise(Path("mine.yaml"), cwd=workdir).wait_booted()

    (workdir / "mine.yaml.d").mkdir()
    (workdir / "mine.yaml.d/b.yaml").write_text("services: {one: {environment: {B: 3}}}")
    supervisor.process.send_signal(signal.SIGHUP)

    supervisor.wait_state("one", "running", 2)
    assert {"A": "1", "B": "3"}.items() <= supervisor.environment("one").items()


def test_a_thousand_services_come_crash_and_go_without_a_trace(boot):
    supervisor = boot({})
    before = len(procfs.descriptors(supervisor.pid))

    for batch in range(10):
        services = {
            f"s{batch}-{n}": service(["false"], sockets={f"s{n}": {}}, watchdog="1h", restart="no")
            for n in range(100)
        }
        assert supervisor.reconfigure({"services": services}).returncode == 0
        wait_for(lambda: supervisor.status()["status_text"].endswith("running; 100 failed"))
    assert supervisor.reconfigure({}).returncode == 0

    wait_for(lambda: len(procfs.descriptors(supervisor.pid)) <= before, "descriptors to be closed")
    wait_for(lambda: procfs.descendants(supervisor.pid) == [], "the records to be written")
    wait_for(lambda: {path.parent.name for path in supervisor.runtime_dir.glob("*/*")} == {"state"})


def test_a_waiting_client_is_served_after_an_edit_that_leaves_the_socket_alone(boot):
    supervisor = boot({"one": service(sockets={"one": {}})})
    client = send(supervisor, "one", "6 * 7")

    assert supervisor.reconfigure({"services": puppet("one")}).returncode == 0

    assert receive(client) == 42


def test_dropped_services_stop_in_order_and_before_their_successor_starts(boot):
    deaf = puppet("top", requires="base", stop_signal="CONT", stop_timeout="1h")
    supervisor = boot({"base": service(), **deaf})

    assert supervisor.reconfigure({"services": {"renamed": service()}}).returncode == 0

    assert ask(supervisor, "top", "1") == 1
    assert supervisor.pids()["base"] > 0 and supervisor.service("renamed")["starts"] == 0
    supervisor.kill("top")
    supervisor.wait_state("renamed", "running")
    assert supervisor.order_of("stopped") == ["top", "base"]


def test_a_service_stops_when_it_comes_to_require_a_stopped_one(boot):
    supervisor = boot({"base": service(), "top": service()})
    supervisor.ctl("stop", "base", check=True)

    supervisor.reconfigure({"services": {"base": service(), "top": service(requires="base")}})

    assert supervisor.wait_state("top", "stopped")["reason"] == "requires base, which is stopped"
    supervisor.ctl("start", "base", check=True)
    assert supervisor.wait_state("top", "running", 2)["crashes"] == 0


def test_start_restart_and_status_say_when_a_reload_is_due(boot):
    supervisor = boot({"a": service()})

    def hints():
        commands = [["start", "a"], ["restart", "a"], ["status"]]
        return {supervisor.ctl(*command, check=True).stderr for command in commands}

    assert hints() == {""}
    supervisor.config_path.write_text("services: [")
    assert supervisor.ctl("reload").returncode == 2
    [hint] = hints()
    assert f"{supervisor.config_path} has changed" in hint and "'zygotectl reload'" in hint
    assert supervisor.reconfigure({"services": {"a": service("sleep 1d")}}).returncode == 0
    assert hints() == {""}


def test_every_file_that_a_reload_would_read_is_watched(supervise, workdir):
    files = {
        "main.yaml": """
            import: [one.yaml, many, {path: maybe.yaml, optional: true}]
            property-files: [build.prop]
            """,
        "one.yaml": "properties: {a: 1}",
        "many/a.yaml": "version: 1",
        "build.prop": "b=1",
    }
    supervisor = supervise(write_files(workdir, files))
    write_files(workdir, {**files, "many/.a.yaml.swp": "", "many/a.yaml~": "", "one.yaml.d/x": ""})
    assert supervisor.status()["changed_files"] == []

    edits = {"one.yaml": "properties: {a: 2}", "build.prop": "b=2"}
    new = ["maybe.yaml", "many/b.yaml", "main.yaml.d/a.yaml", "many/a.yaml.d/a.yaml"]
    for name, text in {**edits, **dict.fromkeys(new, "version: 1")}.items():
        write_files(workdir, {name: text})
        assert supervisor.status()["changed_files"] == [str(workdir / name)]
        supervisor.ctl("reload", check=True)
    for name in new:
        (workdir / name).unlink()
    assert set(supervisor.status()["changed_files"]) == {str(workdir / name) for name in new}
    assert "and 3 more have changed" in supervisor.ctl("status").stderr
