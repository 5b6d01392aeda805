"""The D-Bus objects, through a private daemon."""

import json
import re
import signal
import subprocess

import pytest

from harness import tree
from harness.bus import MANAGER, NAME, PATH, service_object
from harness.puppet import READY, ask, puppet, service
from harness.waiting import DEADLINE, wait_for

SERVICES = {
    "one": service(on_restart=["restart two"], environment={"TOKEN": "s3cret"}),
    "two": service(),
}
OBJECT_MANAGER = "org.freedesktop.DBus.ObjectManager"
STRANGER = {"user": "nobody", "group": 80000, "extra_groups": []}
CONTROLS = [
    "StartService string:one boolean:false",
    "StopService string:one boolean:false",
    "RestartService string:one boolean:false",
    "KillService string:one int32:9",
    "GetLogs string:one uint32:9",
    "GetLastLines string:one uint32:9",
    "GetOutput array:string:one uint64:0 uint32:9 boolean:false",
    "ListCrashes",
    "GetCrash uint64:1",
    "SetProperty string:ctl.stop string:one",
    "Reload boolean:false",
]


def dbus_send(route, call, interface=MANAGER[2], **who):
    """Unlike busctl, it shows the name of an error."""
    method, *arguments = call.split()
    command = ["dbus-send", route, "--print-reply", f"--dest={NAME}", PATH, f"{interface}.{method}"]
    return subprocess.run([*command, *arguments], capture_output=True, text=True, **who)


@pytest.fixture
def boot_on_bus(bus, boot):
    def start(services, **options):
        supervisor = boot(services, bus=bus.start().address, **options)
        bus.wait_for_name()
        return supervisor

    return start


@pytest.fixture
def supervisor(boot_on_bus):
    return boot_on_bus(SERVICES, also={"supervisor": {"control-group": 80009}})


def test_objects_and_properties(bus, supervisor):
    pids = supervisor.pids()

    assert bus.get(*MANAGER, "Booted") is True
    assert bus.call(*MANAGER, "ListServices") == [
        [[name, "running", pids[name], service_object(name)[1]] for name in SERVICES]
    ]
    assert bus.get(*service_object("two"), "Pid") == pids["two"]
    one = bus.call(NAME, PATH, OBJECT_MANAGER, "GetManagedObjects")[0][service_object("one")[1]]
    assert one[f"{NAME}.Service"]["State"]["data"] == "running" and f"{NAME}.Zygote" not in one
    assert ".Restart " in bus.busctl("introspect", *service_object("one")).stdout


def test_signals(bus, supervisor):
    bus.record()

    bus.call(*service_object("one"), "Kill", "i", 9)
    pid = supervisor.wait_state("two", "running", 2)["pid"]
    supervisor.reconfigure({"services": {"two": service(), "three": service()}})

    assert wait_for(lambda: bus.signals("InterfacesRemoved"))[0][1][0] == service_object("one")[1]
    assert wait_for(lambda: bus.signals("InterfacesAdded"))[0][1][0] == service_object("three")[1]
    death = "one killed by SIGKILL"
    chains = [["one", death], ["two", f"{death} -> two"]]
    assert bus.signals("Cascade") == [(PATH, ["one", death, chains])]
    changes = [
        (changed["State"]["data"], changed["Pid"]["data"])
        for path, (_, changed, _) in bus.signals("PropertiesChanged")
        if path == service_object("two")[1]
    ]
    assert changes[0][0] == "stopping" and changes[-1] == ("running", pid)


def test_a_refused_name_is_taken_once_the_policy_allows_it(bus, boot):
    allowing = bus.config.read_text()
    bus.config.write_text(allowing.replace('<allow own="*"/>', ""))
    supervisor = boot({}, bus=bus.start().address)
    supervisor.wait_log("cannot take the name")

    bus.config.write_text(allowing)
    bus.call("org.freedesktop.DBus", "/", "org.freedesktop.DBus", "ReloadConfig")
    bus.wait_for_name()


@pytest.mark.unsanitized
def test_the_private_socket_never_denies_an_early_caller(boot):
    """With chmod() undone, it shows the mode that it was born with."""
    supervisor = boot({}, under=["strace", "-D", "-e", "/chmod", "-e", "inject=/chmod:retval=0"])

    assert (supervisor.runtime_dir / "bus").stat().st_mode & 0o777 == 0o666


def test_errors_have_names(bus, supervisor):
    supervisor.reconfigure({"services": {"bad": service(["/no/such/program"], disabled=True)}})
    supervisor.config_path.write_text("{")

    for call, error in [
        ("GetService string:none", "NoSuchService"),
        ("GetProperty string:none", "NoSuchProperty"),
        ("KillService string:bad int32:9", "NotRunning"),
        ("StartService string:bad boolean:true", "StartFailed"),
        ("SetProperty string:init.svc.bad string:x", "ReadOnly"),
        ("Reload boolean:false", "BadConfiguration"),
    ]:
        assert f"Error {NAME}.Error.{error}:" in dbus_send(f"--bus={bus.address}", call).stderr


def test_a_call_can_wait_for_its_result(bus, boot_on_bus):
    supervisor = boot_on_bus(puppet("slow", ready="notify", disabled=True))
    command = ["busctl", f"--address={bus.address}", "call", *service_object("slow"), "Start", "b"]

    with subprocess.Popen([*command, "true"]) as caller:
        supervisor.wait_state("slow", "starting")
        subprocess.run([*command, "false"], check=True)
        assert caller.poll() is None
        ask(supervisor, "slow", READY)
        assert caller.wait(DEADLINE) == 0


@pytest.mark.root
@pytest.mark.parametrize("direct", [False, True], ids=["daemon", "private socket"])
def test_anyone_may_read_but_few_may_control(bus, supervisor, direct):
    route = f"--peer=unix:path={supervisor.runtime_dir}/bus" if direct else f"--bus={bus.address}"
    pids = supervisor.pids()

    everything = dbus_send(route, "GetManagedObjects", OBJECT_MANAGER, **STRANGER).stdout
    assert "running" in everything and "s3cret" not in everything
    for call in CONTROLS:
        assert "AccessDenied" in dbus_send(route, call, **STRANGER).stderr
    assert supervisor.pids() == pids

    member = {**STRANGER, "extra_groups": [80009]}
    assert dbus_send(route, "StopService string:one boolean:false", **member).returncode == 0
    supervisor.wait_state("one", "stopped")


@pytest.mark.root
def test_zygotectl_tells_a_stranger_what_is_needed(supervisor):
    status = json.loads(supervisor.ctl("status", "--json", check=True, **STRANGER).stdout)
    result = supervisor.ctl("stop", "one", **STRANGER)

    assert status["booted"]
    assert result.returncode == 1 and "control-group" in result.stderr


def test_a_bus_that_is_absent_frozen_or_restarted_delays_nothing(bus, boot):
    # More signals than a socket holds.
    flood = {"properties": {"go": 1}, "run": [f"setprop filler {n:08000}" for n in range(50)]}
    supervisor = boot(SERVICES, bus=bus.address, also={"triggers": [flood]})

    def restarts():
        starts = supervisor.service("two")["starts"]
        supervisor.kill("two")
        return supervisor.wait_state("two", "running", starts + 1)

    assert restarts()
    bus.start().wait_for_name()

    bus.daemon.send_signal(signal.SIGSTOP)
    supervisor.ctl("setprop", "go", "1", check=True)
    supervisor.wait_property("filler", f"{49:08000}")
    assert restarts()

    bus.stop()
    pid = restarts()["pid"]
    bus.start().wait_for_name()
    assert bus.get(*service_object("two"), "Pid") == pid


def test_a_new_reason_is_announced_though_the_state_is_the_same(bus, boot_on_bus):
    supervisor = boot_on_bus({"idle": service(disabled=True)})
    bus.record()

    supervisor.ctl("stop", "idle", check=True)

    wait_for(lambda: "stopped by an operator" in str(bus.signals("PropertiesChanged")))


def test_the_manual_has_every_member(bus, boot_on_bus):
    boot_on_bus({"zygote": {"zygote": {"abi": 64}}})
    manual = (tree.SOURCE / f"man/{NAME}.5.scd").read_text()

    for interface in [MANAGER, service_object("zygote"), service_object("zygote", "Zygote")]:
        members = re.findall(r"^\.(\w+)", bus.busctl("introspect", *interface).stdout, re.MULTILINE)
        assert members and [name for name in members if f"*{name}*" not in manual] == []
