"""The installation under test, put into a guest and used as an administrator would."""

import json

from harness import tree

UNIT = "zygote-supervisor.service"
SPINE = ("zygote", "zygote_secondary", "system_server")
POLICY = "org.zygote.Supervisor1.conf"


def install(machine):
    """Before boot. D-Bus, unlike systemd, does not look in /usr/local."""
    machine.copy_in(tree.PREFIX, "/usr/local")
    policy = machine.root / "etc/dbus-1/system.d" / POLICY
    policy.symlink_to(f"/usr/local/share/dbus-1/system.d/{POLICY}")


def override(machine, *settings):
    """Replaces the unit's drop-in with these [Service] lines."""
    machine.write(f"/etc/systemd/system/{UNIT}.d/test.conf", "\n".join(["[Service]", *settings]))
    machine.run("systemctl daemon-reload")


def emulating(command):
    """Drop-in lines for a container, whose kernel may refuse 32-bit programs."""
    return ["ExecStart=", f"ExecStart={command} --emulate"]


def command_of(unit_text):
    return next(x for x in unit_text.splitlines() if x.startswith("ExecStart="))[10:]


def configure(machine, config=None, prefix="/usr/local"):
    """Adds to the shipped configuration, in place of what was added before."""
    path = f"{prefix}/etc/zygote-supervisor/config.yaml.d/test.yaml"
    machine.write(path, json.dumps({"version": 1, **(config or {})}))


def hello(bits, prefix="/usr/local"):
    """The command that runs the shipped example app, which prints its pointer size."""
    target = tree.libdir(bits).relative_to(tree.PREFIX) / "hello.so"
    return f"zygotectl run --abi {bits} {prefix}/{target}"
