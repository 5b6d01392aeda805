"""A zygote's keys in the configuration, and what it tells its supervisor."""

import os

import pytest

from harness import apps, procfs
from harness.apps import probe, refusal, started
from harness.waiting import wait_for
from harness.zygote import Client

pytestmark = pytest.mark.root


def zygote_service(bits, **section):
    return {"zygote": {"abi": bits, **section}, "sockets": {"zygote": {"mode": "0666"}}}


def test_each_key_reaches_the_apps(supervise, bits, workdir):
    for name in "source", "target":
        (workdir / name).mkdir()
    (workdir / "source/file").touch()
    section = {
        "pool": 1,
        "pool-refill-delay": "1 ms",
        "allow-ids": {"70001": ["10000-19999", 30000]},
        "limits": {"children-per-user": 2, "connections": 9, "start-timeout": "infinity"},
        "apps": {
            "rlimits": {"nofile": [100, 200], "fsize": "infinity"},
            **{"nice": 19, "scheduler": "batch", "oom-score-adjust": 900, "umask": "027"},
            **{"no-new-privileges": True, "cgroups": False},
        },
        "storage": [
            {"mode": "default", "source": workdir / "source", "target": workdir / "target"},
        ],
    }
    supervisor = supervise({"services": {"zygote": zygote_service(bits, **section)}}).wait_booted()

    with Client(supervisor.socket("zygote"), uid=70001) as client:
        pid = started(client.start("--setuid=30000", "--mount-external-default", probe(bits)))
        assert started(client.start("--setuid=10000", probe(bits)))
        assert "limit of 2 apps" in refusal(client.start(probe(bits)))
    assert apps.limit(pid, "Max open files") == ("100", "200")
    assert os.getpriority(os.PRIO_PROCESS, pid) == 19
    assert os.sched_getscheduler(pid) == os.SCHED_BATCH
    assert apps.read(pid, "oom_score_adj") == "900\n"
    assert (procfs.status(pid)["Umask"], procfs.status(pid)["NoNewPrivs"]) == ("0027", "1")
    assert os.listdir(f"/proc/{pid}/root{workdir}/target") == ["file"]


def test_an_apps_output_goes_to_the_log(supervise, bits):
    supervisor = supervise({"services": {"zygote": zygote_service(bits)}}).wait_booted()
    with Client(supervisor.socket("zygote"), uid=70001) as client:
        assert client.spawn("sh", "-c", "echo by path >/dev/stderr") > 1
    supervisor.wait_log("by path")
    with Client(supervisor.socket("zygote")) as client:
        assert client.spawn("--invoke-with", "no-such-wrapper", probe(bits)) == -1
    supervisor.wait_log("no-such-wrapper: not found")


def test_the_wrap_property_reaches_apps_and_services(supervise, bits):
    services = {
        "zygote": zygote_service(bits, pool=1),
        "service": {"forked-by": "zygote", "command": [probe(bits)]},
    }
    properties = {"wrap.service": "exec env MARK=service"}
    supervisor = supervise({"properties": properties, "services": services}).wait_booted()
    assert "MARK=service" in apps.read(supervisor.service("service")["pid"], "environ")

    def is_wrapped():
        result = supervisor.ctl("run", "--name", "app", probe(bits), "environment", check=True)
        return "MARK=app" in result.stdout

    assert not is_wrapped()
    supervisor.ctl("setprop", "wrap.app", "MARK=app", check=True)
    wait_for(is_wrapped)
    supervisor.ctl("setprop", "wrap.app", "", check=True)
    wait_for(lambda: not is_wrapped())


def test_a_service_that_cannot_be_started_says_why(supervise, bits):
    once = {"forked-by": "zygote", "restart": "no"}
    services = {
        "zygote": zygote_service(bits),
        "missing": {**once, "command": ["/nowhere.so"]},
        "homeless": {**once, "command": [probe(bits)], "directory": "/nowhere"},
    }
    supervisor = supervise({"services": services})
    supervisor.wait_log("/nowhere.so: No such file or directory")
    supervisor.wait_log("cannot enter the directory /nowhere")
    assert supervisor.wait_state("zygote", "running")["starts"] == 1
