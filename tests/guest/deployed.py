"""The installation under test, put into a guest and used as an administrator would."""

import json
import re

from harness import tree

UNIT = "zygote-supervisor.service"
SPINE = ("zygote", "zygote_secondary", "system_server")
# What dies, and what then keeps its pid.
CASCADE_TABLE = {
    "system_server": ["zygote_secondary"],
    "zygote": ["zygote_secondary"],
    "zygote_secondary": [],
}
MANAGER = "org.zygote.Supervisor1 /org/zygote/Supervisor1 org.zygote.Supervisor1.Manager"
# A start does not wait for the bus, so whoever calls the manager there waits for this.
IS_ON_BUS = "busctl status org.zygote.Supervisor1"
POLICY = "org.zygote.Supervisor1.conf"


def install(machine):
    """Before boot. D-Bus, unlike systemd, does not look in /usr/local."""
    machine.copy_in(tree.PREFIX, "/usr/local")
    policy = machine.root / "etc/dbus-1/system.d" / POLICY
    policy.symlink_to(f"/usr/local/share/dbus-1/system.d/{POLICY}")


def emulate(machine, *settings, manager="system"):
    """For a container, whose kernel may refuse 32-bit programs. Takes more [Service] lines."""
    lines = ["[Service]", "Environment=OPTIONS=--emulate", *settings]
    machine.write(f"/etc/systemd/{manager}/{UNIT}.d/test.conf", "\n".join(lines))
    machine.run("systemctl daemon-reload")


def configure(machine, config=None, prefix="/usr/local"):
    """Adds to the shipped configuration, in place of what was added before."""
    path = f"{prefix}/etc/zygote-supervisor/config.yaml.d/test.yaml"
    machine.write(path, json.dumps({"version": 1, **(config or {})}))


def assert_apps_run(run):
    """run() takes a shell command, and returns its output."""
    for bits in (64, 32):
        assert pointer_size(run(f"zygotectl run --abi {bits} hello.so")) == bits // 8


def pointer_size(greeting):
    return int(re.search(r"pointer size (\d+)", greeting)[1])


def assert_native(machine, abi_names):
    zygotes = {each["abi"]: each for each in machine.services().values() if "abi" in each}
    assert zygotes.keys() == abi_names.keys()
    for bits, zygote in zygotes.items():
        assert not zygote["emulated"]
        assert zygote["abi_list"].split(",")[0] == abi_names[bits]
        assert machine.run(f"readlink /proc/{zygote['pid']}/exe").endswith(f"/zygote{bits}")
    assert_apps_run(machine.run)


def assert_cascade_table(machine):
    for origin, survivors in CASCADE_TABLE.items():
        before = machine.services()
        machine.run(f"kill -KILL {before[origin]['pid']}")
        machine.wait_running("system_server", before["system_server"]["starts"] + 1)
        after = machine.services()
        assert [after[name]["state"] for name in SPINE] == ["running"] * len(SPINE)
        assert [name for name in SPINE if after[name]["pid"] == before[name]["pid"]] == survivors
