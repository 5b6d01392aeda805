"""A private supervisor, and zygotectl pointed at it."""

import json
import os
import signal
import subprocess
import textwrap

from harness import procfs, tree
from harness.waiting import DEADLINE, terminate, wait_for


def zygotectl(*arguments, check=False, **options):
    options.setdefault("text", True)
    options.setdefault("timeout", DEADLINE)
    result = subprocess.run(
        [tree.BIN / "zygotectl", *map(str, arguments)], capture_output=True, **options
    )
    assert not check or result.returncode == 0, result.stderr
    return result


def write_config(path, config):
    """From YAML text, which may be indented, or from a dictionary, which may omit the version."""
    if isinstance(config, dict):
        path.write_text(json.dumps({"version": 1, **config}, default=str, indent=1))
    else:
        path.write_text(textwrap.dedent(config))
    return path


def with_mount(arguments):
    """For "under": a mount that only the supervisor sees."""
    return ["unshare", "-m", "sh", "-c", f'mount -n {arguments} && exec "$@"', "-"]


class Supervisor:
    """
    Once made, it answers zygotectl and handles signals, unless it has exited. The configuration is
    a path, text, a dictionary, or None for the shipped one. "under" is a command that ends by
    executing its arguments.
    """

    def __init__(self, directory, config, *arguments, bus="none", emulate=True, under=(), **popen):
        self.runtime_dir = directory / "run"
        self.log_path = directory / "supervisor.log"
        self.config_path = config
        if isinstance(config, (str, dict)):
            self.config_path = write_config(directory / "config.yaml", config)

        command = [tree.BIN / "zygote-supervisor", "--runtime-dir", self.runtime_dir, "--bus", bus]
        command += ["--config", self.config_path] if config else []
        command += ["--emulate"] if emulate else []
        with open(self.log_path, "ab") as log:
            popen = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **popen}
            self.process = subprocess.Popen(
                [*under, *command, *map(str, arguments)], start_new_session=True, **popen
            )
        self.pid = self.process.pid
        try:
            wait_for(lambda: self.process.poll() is not None or self._answers(), "the supervisor")
        except BaseException:
            self.stop()
            raise

    def _answers(self):
        return (self.runtime_dir / "bus").exists() and self._look("status", check=False)

    def _look(self, *arguments, check=True):
        """What zygotectl prints. Tests poll, and a leak check would be most of what that costs."""
        environment = {**os.environ, "ASAN_OPTIONS": "detect_leaks=0"}
        return self.ctl(*arguments, check=check, env=environment).stdout

    def ctl(self, *arguments, **options):
        return zygotectl("--runtime-dir", self.runtime_dir, *arguments, **options)

    def log(self):
        """It can lag behind status() for a moment; see wait_log()."""
        return self.log_path.read_text(errors="replace")

    def socket(self, name):
        return self.runtime_dir / "socket" / name

    def status(self):
        assert self.process.poll() is None, f"the supervisor exited:\n{self.log()}"
        return json.loads(self._look("status", "--json"))

    def services(self):
        return {service["name"]: service for service in self.status()["services"]}

    def service(self, name):
        return self.services()[name]

    def pids(self):
        return {name: service["pid"] for name, service in self.services().items()}

    def family(self):
        """Its descendants, without the copies of itself that write to a disk at their own pace."""
        skipped = (None, procfs.status(self.pid)["Name"])
        found = procfs.descendants(self.pid)
        return [pid for pid in found if procfs.status(pid).get("Name") not in skipped]

    def apps(self):
        return json.loads(self._look("ps", "--json"))["apps"]

    def environment(self, name):
        """A service counts as running a moment before the kernel shows this."""
        pid = self.service(name)["pid"]
        return wait_for(lambda: procfs.environment(pid), f"the environment of {name}")

    def events(self, kind=None):
        lines = self._look("events", "--json").splitlines()
        return [event for event in map(json.loads, lines) if kind in (None, event["kind"])]

    def order_of(self, state):
        """The names of the services that have entered that state, in order."""
        return [event["service"] for event in self.events("state") if event["state"] == state]

    def logged_stops(self):
        """Like order_of("stopped"), for a supervisor that has exited."""
        return [line.split()[1] for line in self.log().splitlines() if "is stopped" in line]

    def output(self, name):
        lines = json.loads(self._look("logs", "--json", name))["lines"]
        return [line["text"] for line in lines]

    def crashes(self):
        return json.loads(self._look("crashes", "--json"))["crashes"]

    def crash_record(self, number):
        return json.loads(self._look("crashes", "--json", number))

    def wait_crashes(self, count):
        """Until there are at least so many records, and all are on disk. Returns them in full."""

        def saved():
            listed = self.crashes()
            return len(listed) >= count and all(each["saved"] for each in listed) and listed

        return [self.crash_record(each["id"]) for each in wait_for(saved, f"{count} records")]

    def getprop(self, name):
        return self._look("getprop", name, "")[:-1]

    def reconfigure(self, config):
        write_config(self.config_path, config)
        return self.ctl("reload")

    def wait_property(self, name, value):
        wait_for(lambda: self.getprop(name) == value, f"{name} to be {value}")

    def wait_booted(self):
        wait_for(lambda: self.status()["booted"], "boot to complete")
        return self

    def wait_state(self, name, state, starts=0):
        """Until the service is in that state after at least that many starts. Returns it."""

        def reached():
            service = self.service(name)
            return service["state"] == state and service["starts"] >= starts and service

        return wait_for(reached, f"{name} to be {state}")

    def wait_log(self, text):
        wait_for(lambda: text in self.log(), f"{text!r} in the log")

    def kill(self, name, number=signal.SIGKILL):
        """Signals the service's main process behind the supervisor's back."""
        pid = self.service(name)["pid"]
        assert pid > 1
        os.kill(pid, number)
        return pid

    def crash(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        return terminate(self.process)
