"""Units where there is no systemd. tests/guest/test_units.py has the real one."""

import json
import os
import socket

import pytest

from harness.doctor import Findings
from harness.supervisor import write_config, zygotectl
from harness.waiting import wait_for

SLEEP = {"command": ["/bin/sleep", "1d"]}
SERVICES = {
    "db": {"unit": "db.service", "on-restart": ["restart other"]},
    "app": {**SLEEP, "requires": ["db"]},
    "other": SLEEP,
}


def on_bus(address):
    return {**os.environ, "DBUS_SYSTEM_BUS_ADDRESS": address, "DBUS_SESSION_BUS_ADDRESS": address}


@pytest.mark.parametrize("has_bus", [False, True])
def test_without_systemd_a_unit_is_unavailable_and_the_doctor_agrees(boot, bus, workdir, has_bus):
    environment = on_bus(bus.start().address if has_bus else f"unix:path={workdir}/none")
    supervisor = boot(SERVICES, env=environment)
    services = supervisor.services()
    assert [each["state"] for each in services.values()] == ["unavailable"] * 2 + ["running"]
    problem = "systemd does not answer on" if has_bus else "cannot reach systemd"
    assert services["db"]["reason"].startswith(problem)

    findings = Findings("doctor", "--config", supervisor.config_path, env=environment)
    findings.expect("unit", f"error db: {' => '.join(services['db']['reason'].split('; '))}")


def test_a_silent_bus_holds_up_nothing_else(supervise, clock, workdir):
    with socket.socket(socket.AF_UNIX) as silent:
        silent.bind(str(workdir / "silent"))
        silent.listen()
        environment = {**clock.environment, **on_bus(f"unix:path={workdir}/silent")}
        supervisor = supervise({"services": SERVICES}, env=environment)
        wait_for(lambda: supervisor.service("other")["state"] == "running")
        clock.advance(supervisor, 11)
        assert "it is silent" in supervisor.wait_booted().service("db")["reason"]


def test_commands_that_read_a_configuration_know_units(workdir):
    config = write_config(workdir / "config.yaml", {"services": SERVICES})
    assert "db takes down everything" in zygotectl("check", config, check=True).stderr
    assert '"db"' in zygotectl("graph", "--config", config, check=True).stdout
    explained = zygotectl("explain", "--config", config, "--json", "db", check=True).stdout
    assert sorted(json.loads(explained)["restarts"]) == ["app", "db", "other"]


def test_a_drop_in_can_add_a_unit(workdir):
    config = write_config(workdir / "config.yaml", {"services": {"other": SLEEP}})
    (workdir / "config.yaml.d").mkdir()
    write_config(workdir / "config.yaml.d/db.yaml", {"services": {"db": {"unit": "db.service"}}})
    assert '"db"' in zygotectl("graph", "--config", config, check=True).stdout
