"""The D-Bus objects, through a private daemon."""

import json
import re
import signal
import subprocess

import pytest

from harness import tree
from harness.bus import MANAGER, NAME, PATH, service_object
from harness.puppet import ask, puppet, service
from harness.waiting import DEADLINE, wait_for

SERVICES = {
    "one": service(on_restart=["restart two"], environment={"TOKEN": "s3cret"}),
    "two": service(),
}
OBJECTS = (NAME, PATH, "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
STRANGER = {"user": "nobody", "group": 80000, "extra_groups": []}
CONTROLS = [
    ("StartService", "sb", "one", 0),
    ("StopService", "sb", "one", 0),
    ("RestartService", "sb", "one", 0),
    ("KillService", "si", "one", 9),
    ("GetLogs", "su", "one", 9),
    ("SetProperty", "ss", "ctl.stop", "one"),
    ("Reload", "b", 0),
]


@pytest.fixture
def supervisor(bus, boot):
    supervisor = boot(
        SERVICES, bus=bus.start().address, also={"supervisor": {"control-group": 80009}}
    )
    bus.wait_for_name()
    return supervisor


def test_objects_and_properties(bus, supervisor):
    pids = supervisor.pids()

    assert bus.get(*MANAGER, "Booted") is True
    assert bus.call(*MANAGER, "ListServices") == [
        [[name, "running", pids[name], service_object(name)[1]] for name in SERVICES]
    ]
    assert bus.get(*service_object("two"), "Pid") == pids["two"]
    one = bus.call(*OBJECTS)[0][service_object("one")[1]]
    assert one[f"{NAME}.Service"]["State"]["data"] == "running" and f"{NAME}.Zygote" not in one
    assert ".Restart " in bus.busctl("introspect", *service_object("one")).stdout


def test_signals(bus, supervisor):
    bus.record()

    bus.call(*service_object("one"), "Kill", "i", 9)
    pid = supervisor.wait_state("two", "running", 2)["pid"]
    supervisor.reconfigure({"services": {"two": service(), "three": service()}})

    assert wait_for(lambda: bus.signals("InterfacesRemoved"))[0][1][0] == service_object("one")[1]
    assert bus.signals("InterfacesAdded")[0][1][0] == service_object("three")[1]
    death = "one killed by SIGKILL"
    chains = [["one", death], ["two", f"{death} -> two"]]
    assert bus.signals("Cascade") == [(PATH, ["one", death, chains])]
    changes = [
        (changed["State"]["data"], changed["Pid"]["data"])
        for path, (_, changed, _) in bus.signals("PropertiesChanged")
        if path == service_object("two")[1]
    ]
    assert changes[0][0] == "stopping" and changes[-1] == ("running", pid)


def test_errors_have_names(bus, supervisor):
    def error_of(method, *arguments):
        command = ["dbus-send", f"--bus={bus.address}", "--print-reply", f"--dest={NAME}", PATH]
        result = subprocess.run(
            [*command, f"{MANAGER[2]}.{method}", *arguments], capture_output=True
        )
        return result.stderr.decode().split()[1].rstrip(":").removeprefix(f"{NAME}.Error.")

    supervisor.reconfigure({"services": {"bad": service(["/no/such/program"], disabled=True)}})
    supervisor.config_path.write_text("{")

    assert error_of("GetService", "string:none") == "NoSuchService"
    assert error_of("GetProperty", "string:none") == "NoSuchProperty"
    assert error_of("KillService", "string:bad", "int32:9") == "NotRunning"
    assert error_of("StartService", "string:bad", "boolean:true") == "StartFailed"
    assert error_of("SetProperty", "string:init.svc.bad", "string:x") == "ReadOnly"
    assert error_of("Reload", "boolean:false") == "BadConfiguration"


def test_a_call_can_wait_for_its_result(bus, boot):
    supervisor = boot(puppet("slow", ready="notify", disabled=True), bus=bus.start().address)
    bus.wait_for_name()
    command = ["busctl", f"--address={bus.address}", "call", *service_object("slow"), "Start", "b"]

    with subprocess.Popen([*command, "true"]) as caller:
        supervisor.wait_state("slow", "starting")
        subprocess.run([*command, "false"], check=True)
        assert caller.poll() is None
        ask(supervisor, "slow", "notify('READY=1')")
        assert caller.wait(DEADLINE) == 0


@pytest.mark.root
@pytest.mark.parametrize("route", ["daemon", "private socket"])
def test_anyone_may_read_but_few_may_control(bus, supervisor, route):
    pids = supervisor.pids()
    if route == "private socket":
        bus.address = f"unix:path={supervisor.runtime_dir}/bus"

    def call(method, *arguments, **who):
        words = [
            f"--{'bus' if route == 'daemon' else 'peer'}={bus.address}",
            f"--dest={NAME}",
            PATH,
        ]
        types = {"s": "string", "b": "boolean", "i": "int32", "u": "uint32"}
        values = [
            f"{types[code]}:{'false' if code == 'b' else value}"
            for code, value in zip("".join(arguments[:1]), arguments[1:])
        ]
        command = ["dbus-send", "--print-reply", *words, method, *values]
        return subprocess.run(command, capture_output=True, text=True, **who)

    everything = call(".".join(OBJECTS[2:]), **STRANGER).stdout
    assert "running" in everything and "s3cret" not in everything
    for method, *arguments in CONTROLS:
        assert "AccessDenied" in call(f"{MANAGER[2]}.{method}", *arguments, **STRANGER).stderr
    assert supervisor.pids() == pids

    member = {**STRANGER, "extra_groups": [80009]}
    assert call(f"{MANAGER[2]}.StopService", "sb", "one", 0, **member).returncode == 0
    supervisor.wait_state("one", "stopped")


@pytest.mark.root
def test_zygotectl_tells_a_stranger_what_is_needed(supervisor):
    status = json.loads(supervisor.ctl("status", "--json", check=True, **STRANGER).stdout)
    result = supervisor.ctl("stop", "one", **STRANGER)

    assert status["booted"]
    assert result.returncode == 1 and "control-group" in result.stderr


def test_a_bus_that_is_absent_frozen_or_restarted_delays_nothing(bus, boot):
    supervisor = boot(SERVICES, bus=bus.address)

    def restarts():
        starts = supervisor.service("two")["starts"]
        supervisor.kill("two")
        return supervisor.wait_state("two", "running", starts + 1)

    assert restarts()
    bus.start().wait_for_name()

    bus.daemon.send_signal(signal.SIGSTOP)
    for value in range(50):
        supervisor.ctl("setprop", "filler", f"{value:08000}", check=True)
    assert restarts()

    bus.stop()
    pid = restarts()["pid"]
    bus.start().wait_for_name()
    assert bus.get(*service_object("two"), "Pid") == pid


def test_a_new_reason_is_announced_though_the_state_is_the_same(bus, boot):
    supervisor = boot({"idle": service(disabled=True)}, bus=bus.start().address)
    bus.wait_for_name()
    bus.record()

    supervisor.ctl("stop", "idle", check=True)

    wait_for(lambda: "stopped by an operator" in str(bus.signals("PropertiesChanged")))


def test_the_manual_has_every_member(bus, boot):
    boot({"zygote": {"zygote": {"abi": 64}}}, bus=bus.start().address)
    bus.wait_for_name()
    manual = (tree.SOURCE / f"man/{NAME}.5.scd").read_text()

    for interface in [MANAGER, service_object("zygote"), service_object("zygote", "Zygote")]:
        members = re.findall(r"^\.(\w+)", bus.busctl("introspect", *interface).stdout, re.MULTILINE)
        assert members and [name for name in members if f"*{name}*" not in manual] == []
