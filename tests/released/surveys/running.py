"""What a supervisor says while one of everything happens: in JSON, on D-Bus and in the journal."""

import contextlib
import json
import os
import socket
import subprocess
import threading
from xml.etree import ElementTree

from harness import tree
from harness.bus import MANAGER, NAME, PATH, Bus, service_object
from harness.puppet import READY, ask, puppet, service, shell
from harness.supervisor import Supervisor, with_mount, write_config
from harness.waiting import DEADLINE, wait_for

NO_CORE = {"core": 0}
SERVICES = {
    "zygote": {"zygote": {"abi": 64, "preload": {"libraries": ["libm.so.6"]}}},
    "server": service([tree.libdir(64) / "system_server.so"], forked_by="zygote", ready="notify"),
    **puppet("hangs", READY, ready="notify", watchdog="1h", user="nobody", rlimits=NO_CORE,
             on_restart=["restart victim", "stop ended", "exec /bin/true"]),
    "victim": service(),
    "ended": service(),
    "crashes": shell("echo last words; exit 1",
                     restart={"backoff": "1ms", "limit": {"crashes": 2, "then": "fail"}}),
    "absent": service(["/absent"], restart="never"),
    "last": shell("echo the end; exec sleep 1d", disabled=True),
}
CONFIG = {"services": SERVICES, "properties": {"ro.fixed": "1"}}
JSON_COMMANDS = [
    ["status"], ["ps"], ["events"], ["logs", "crashes"], ["getprop", "ro.fixed"],
    ["crashes"], ["crashes", "1"],
    ["reload", "--dry-run"], ["check", "PATH"], ["doctor", "--config", "PATH"],
    ["explain", "--config", "PATH", "hangs"], ["check", "/absent"],
]
REFUSED_CALLS = [
    ["GetService", "string:nothing"], ["GetProperty", "string:nothing"],
    ["KillService", "string:absent", "int32:9"], ["StartService", "string:absent", "boolean:true"],
    ["SetProperty", "string:ro.fixed", "string:2"],
]
# Their keys are data.
MAPS = ("facts", "chains")
VARIABLES = ("ZYGOTE_", "ANDROID_", "LISTEN_", "NOTIFY_", "WATCHDOG_", "HOME", "USER", "LOGNAME")


class Journal:
    """Takes journald's place, for a process that has this directory as its /run."""

    def __init__(self, directory):
        (directory / "systemd/journal").mkdir(parents=True)
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(directory / "systemd/journal/socket"))
        self.entries = []
        self.reader = threading.Thread(target=self._read)
        self.reader.start()

    def _read(self):
        while data := self.socket.recv(1 << 20):
            lines = data.decode(errors="replace").splitlines()
            self.entries.append(dict(line.partition("=")[::2] for line in lines))

    def close(self):
        self.socket.shutdown(socket.SHUT_RD)
        self.reader.join()
        self.socket.close()

    def facts(self):
        wait_for(lambda: any(entry["MESSAGE"] == "the end" for entry in self.entries))
        for entry in self.entries:
            kind = entry.get("MESSAGE_ID") or entry["MESSAGE"] == "the end" and "output"
            if kind:
                yield from (f"journal entry {kind} has {field}" for field in entry)


def _fields(value, path):
    yield f"{path} is {'null' if value is None else type(value).__name__}"
    if isinstance(value, list):
        for item in value:
            yield from _fields(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, member in value.items():
            yield from _fields(member, f"{path}.{'*' if path.endswith(MAPS) else key}")


def _json(supervisor):
    for command in JSON_COMMANDS:
        words = [supervisor.config_path if word == "PATH" else word for word in command]
        output = supervisor.ctl(words[0], "--json", *words[1:]).stdout
        # An earlier release lacks some of the commands, and prints nothing.
        for document in output.splitlines() if command == ["events"] or not output else [output]:
            yield from _fields(json.loads(document), f"{command[0]} --json: $")
    yield from (f"an event is of the kind {event['kind']}" for event in supervisor.events())


def _member(element):
    if element.tag == "property":
        yield f"is {element.get('type')}"
        hints = {each.get("name").split(".")[-1]: each.get("value") for each in element}
        if hints.get("EmitsChangedSignal", "true") == "true":
            yield "announces changes"
        return
    sides = {"in": "", "out": ""}
    for argument in element.iter("arg"):
        sides[argument.get("direction", "in")] += argument.get("type")
    yield f"({sides['in']})" + (f" -> ({sides['out']})" if element.tag == "method" else "")


def _members(bus):
    for path in PATH, service_object("zygote")[1]:
        xml = bus.busctl("introspect", "--xml-interface", NAME, path).stdout
        for interface in ElementTree.fromstring(xml).iter("interface"):
            name = interface.get("name")
            yield f"{path} has {name}"
            for element in interface if name.startswith(NAME) else ():
                prefix = f"{element.tag} {name}.{element.get('name')}"
                yield from (f"{prefix} {fact}" for fact in _member(element))


def _dictionary_keys(value, path):
    """In busctl's JSON, a variant is its type and its data."""
    if isinstance(value, list):
        for item in value:
            yield from _dictionary_keys(item, path)
    elif isinstance(value, dict):
        for key, variant in value.items():
            yield f"{path}.{key} is {variant['type']}"
            yield from _dictionary_keys(variant["data"], f"{path}.{key}")


def _answers(bus):
    for method, *arguments in ["ListApps"], ["GetEvents", "t", 0], ["Reload", "b", "true"]:
        yield from _dictionary_keys(bus.call(*MANAGER, method, *arguments), f"{method}()")
    yield from _dictionary_keys(bus.get(*service_object("zygote", "Zygote"), "Preload"), "Preload")
    for method, *arguments in REFUSED_CALLS:
        command = ["dbus-send", f"--bus={bus.address}", "--print-reply", f"--dest={NAME}"]
        command += [f"--reply-timeout={DEADLINE * 1000:.0f}", PATH, f"{MANAGER[2]}.{method}"]
        error = subprocess.run([*command, *arguments], capture_output=True, text=True).stderr
        yield f"{method}() can give {error.split(':')[0]}"


def _live_through_everything(supervisor):
    supervisor.wait_booted()
    supervisor.wait_state("crashes", "failed")
    wait_for(supervisor.apps, "an app")
    ask(supervisor, "hangs", "notify('WATCHDOG=trigger')")
    for name in "hangs", "victim":
        supervisor.wait_state(name, "running", starts=2)
    supervisor.ctl("stop", "victim", check=True)
    supervisor.ctl("reload", check=True)
    supervisor.ctl("start", "last", check=True)
    # So that a dry run has a change to tell of.
    write_config(supervisor.config_path, {**CONFIG, "environment": {"A": "1"}})


def running(release, directory):
    with contextlib.ExitStack() as stack:
        bus = Bus(directory).start()
        stack.callback(bus.stop)
        journal = stack.enter_context(contextlib.closing(Journal(directory)))
        (directory / "supervisor.log").touch()
        log = (directory / "supervisor.log").stat()
        supervisor = Supervisor(
            directory,
            CONFIG,
            bus=bus.address,
            under=with_mount(f"--bind {directory} /run"),
            env={"PATH": os.environ["PATH"], "JOURNAL_STREAM": f"{log.st_dev}:{log.st_ino}"},
        )
        stack.callback(supervisor.stop)
        _live_through_everything(supervisor)
        bus.wait_for_name()

        yield from journal.facts()
        yield from _json(supervisor)
        yield from _members(bus)
        yield from _answers(bus)
        names = supervisor.environment("hangs")
        yield from (f"a service gets ${name}" for name in names if name.startswith(VARIABLES))
