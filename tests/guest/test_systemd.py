"""The shipped units, under a real systemd."""

import json
import re
import shlex

import pytest

from deployed import IS_ON_BUS, MANAGER, SPINE, UNIT, assert_apps_run, configure, emulate, install
from machines import images
from machines.container import Container
from machines.machine import wait_for

pytestmark = pytest.mark.xdist_group("systemd")

AS_PERSON = "setpriv --reuid person --regid person --init-groups --reset-env"


@pytest.fixture(scope="module")
def container():
    with Container(images.runtime()) as container:
        install(container)
        yield container.boot()


@pytest.fixture
def system(container):
    configure(container)
    emulate(container)
    container.run("journalctl --rotate --vacuum-time=1us")
    yield container
    print(container.run("journalctl --lines 100"))
    container.attempt(f"systemctl stop {UNIT}; systemctl reset-failed")


def journal(system, *matches):
    query = f"journalctl --sync; journalctl --output json --unit {UNIT} {' '.join(matches)}"
    return [json.loads(line) for line in system.run(query).splitlines()]


def processes(system):
    return system.run(f"find /sys/fs/cgroup -path '*/{UNIT}/*' -name cgroup.procs -exec cat {{}} +")


@pytest.mark.parametrize("manager", ["system", "user"])
def test_verify_has_nothing_to_say(system, manager):
    unit = f"/usr/local/lib/systemd/{manager}/{UNIT}"
    command = f"XDG_RUNTIME_DIR=/tmp systemd-analyze verify --man=no --{manager} {unit} 2>&1"
    assert system.run(command) == ""


def test_start_returns_only_when_boot_is_complete(system):
    script = "until [ -e /run/go ]; do sleep 0.05; done; systemd-notify --ready; exec sleep 1d"
    slow = {"command": ["/bin/sh", "-c", script], "ready": "notify"}
    configure(system, {"services": {"slow": slow}})
    system.run(f"(systemctl start {UNIT}; echo $? >/run/started) >/dev/null 2>&1 &")
    system.wait_until("zygotectl status")
    system.wait_running("system_server", 1)
    assert system.unit("ActiveState") == "activating"
    assert not system.succeeds("test -e /run/started")

    system.run("touch /run/go")
    assert wait_for(lambda: system.attempt("cat /run/started")[1]) == "0\n"
    assert {service["state"] for service in system.services().values()} == {"running"}


def test_status_shows_our_line_and_a_cgroup_for_each_service(system):
    system.run(f"systemctl start {UNIT}")
    status = system.run(f"systemctl status --full {UNIT}")
    assert re.search(r'Status: ".*running', status)
    for name, pid in system.pids().items():
        assert f"{name}.svc" in status
        assert f"/{name}.svc" in system.run(f"grep ^0:: /proc/{pid}/cgroup")


def test_apps_run_under_the_units_hardening(system):
    system.run(f"systemctl start {UNIT}")
    assert_apps_run(system.run)
    assert "Read-only" in system.attempt("zygotectl run /usr/bin/touch /usr/new")[2]


def test_reload_applies_the_difference_and_refuses_a_bad_file(system):
    system.run(f"systemctl start {UNIT}")
    before = system.pids()

    configure(system, {"services": {"added": {"command": ["/bin/sleep", "1d"]}}})
    system.run(f"systemctl reload {UNIT}")
    system.wait_running("added", 1)
    after = system.pids()
    assert {name: after[name] for name in before} == before

    configure(system, {"servces": {}})
    assert not system.succeeds(f"systemctl reload {UNIT}")
    assert system.unit("ActiveState") == "active"
    assert system.pids() == after


def test_stop_leaves_nothing(system):
    escaping = ["/bin/sh", "-c", "setsid sleep 1d & exec sleep 1d"]
    configure(system, {"services": {"escaping": {"command": escaping}}})
    system.run(f"systemctl start {UNIT}")
    pids = processes(system).split()
    assert len(pids) > len(SPINE)

    system.run(f"systemctl stop {UNIT}")
    assert system.unit("Result") == "success"
    assert not system.succeeds(f"ps {','.join(pids)}")
    assert not system.succeeds("test -e /run/zygote-supervisor")
    assert not any("Killing process" in entry["MESSAGE"] for entry in journal(system))


def test_a_frozen_supervisor_is_restarted(system):
    system.run(f"systemctl start {UNIT}")
    assert system.unit("WatchdogUSec") == "30s"
    emulate(system, "WatchdogSec=5s", "LimitCORE=0")
    system.run(f"systemctl restart {UNIT}")
    before = system.pids()

    system.run(f"systemctl kill --kill-whom main --signal STOP {UNIT}")
    wait_for(lambda: system.unit("NRestarts") != "0" and system.unit("ActiveState") == "active")
    assert any(entry.get("UNIT_RESULT") == "watchdog" for entry in journal(system))
    assert not system.succeeds(f"ps {','.join(map(str, before.values()))}")
    assert all(system.services()[name]["state"] == "running" for name in SPINE)


@pytest.mark.parametrize(
    "service, status",
    [
        ({"comand": ["/bin/true"]}, "2"),
        ({"command": ["/bin/false"], "restart": {"limit": {"crashes": 2, "then": "exit"}}}, "3"),
    ],
    ids=["bad configuration", "crash limit"],
)
def test_systemd_does_not_repeat_a_deliberate_exit(system, service, status):
    configure(system, {"services": {"bad": service}})
    system.attempt(f"systemctl start {UNIT}")
    wait_for(lambda: system.unit("ActiveState") == "failed")
    assert (system.unit("ExecMainStatus"), system.unit("NRestarts")) == (status, "0")


def test_the_journal_has_our_fields(system):
    talker = ["/bin/sh", "-c", "echo some words; exec sleep 1d"]
    configure(system, {"services": {"talker": {"command": talker}}})
    system.run(f"systemctl start {UNIT}")
    system.run(f"kill -KILL {system.pids()['system_server']}")
    system.wait_running("system_server", 2)

    wait_for(lambda: "some words" in system.run("journalctl -o cat ZYGOTE_SERVICE=talker"))
    restart = wait_for(
        lambda: [
            entry
            for entry in journal(system, "ZYGOTE_SERVICE=zygote")
            if "system_server killed by SIGKILL" in entry.get("ZYGOTE_CAUSE", "")
        ]
    )[-1]
    assert restart["ZYGOTE_ABI"] == "64"
    assert re.fullmatch("[0-9a-f]{32}", restart["MESSAGE_ID"])


def test_on_the_system_bus_a_user_reads_and_only_root_controls(system):
    system.run(f"systemctl start {UNIT}")
    system.wait_until(IS_ON_BUS)
    before = system.pids()

    assert "system_server" in system.run(f"{AS_PERSON} busctl call {MANAGER} ListServices")
    restart = f"busctl call {MANAGER} RestartService sb zygote true"
    status, _, errors = system.attempt(f"{AS_PERSON} {restart}")
    assert status != 0 and "denied" in errors.lower()
    assert system.pids() == before

    system.run(restart)
    system.wait_running("zygote", 2)


def test_the_user_unit_boots_for_an_ordinary_user(system):
    emulate(system, manager="user")
    system.run("systemctl start user@1000")

    def as_person(command):
        shell = f"env XDG_RUNTIME_DIR=/run/user/1000 sh -c {shlex.quote(command)}"
        return system.run(f"{AS_PERSON} {shell}")

    try:
        as_person(f"systemctl --user start {UNIT}")
        assert "system_server.svc" in as_person(f"systemctl --user status --full {UNIT}")
        assert_apps_run(as_person)
        as_person(f"systemctl --user reload {UNIT}")
        as_person(f"until {IS_ON_BUS} --user; do sleep 0.1; done")
        assert "system_server" in as_person(f"busctl --user call {MANAGER} ListServices")
        as_person(f"systemctl --user stop {UNIT}")
        assert not system.succeeds("test -e /run/user/1000/zygote-supervisor")
    finally:
        system.run("systemctl stop user@1000")


def test_journald_keeps_last_words_beside_a_flood(system):
    floods = {f"flood{n}": {"command": "seq 19000", "oneshot": True} for n in range(4)}
    frail = {"command": ["sh", "-c", "echo last words; exit 3"], "disabled": True, "restart": "no"}
    configure(system, {"services": {**floods, "frail": frail}})
    system.run(f"systemctl start {UNIT}")

    # What journald is too slow for is dropped and counted, so let it catch up.
    caught_up = f"journalctl --unit {UNIT} --lines 50 --grep 'reloaded: nothing'"
    system.wait_until(f"zygotectl reload && {caught_up}")
    system.run("zygotectl start --no-wait frail")

    wait_for(
        lambda: "last words"
        in [each["MESSAGE"] for each in journal(system, "ZYGOTE_SERVICE=frail")]
    )
    assert system.run(f"readlink /run/systemd/units/log-rate-limit-burst:{UNIT}") == "1000000"


def test_systemd_waits_for_a_grace_that_is_longer_than_its_own(system):
    script = (
        "trap 'sleep 3; touch /run/test-saved; exit' TERM; systemd-notify --ready; sleep 1d & wait"
    )
    slow = {"command": ["sh", "-c", script], "ready": "notify", "stop-timeout": "2min"}
    configure(system, {"services": {"slow": slow}})
    drop_in = f"/run/systemd/system/{UNIT}.d/short.conf"
    system.run(f"printf '[Service]\\nTimeoutStopSec=2s' | install -D /dev/stdin {drop_in}")
    try:
        system.run(f"systemctl daemon-reload && systemctl start {UNIT} && systemctl stop {UNIT}")
        system.run("rm /run/test-saved")
    finally:
        system.run(f"rm {drop_in}; systemctl daemon-reload")
