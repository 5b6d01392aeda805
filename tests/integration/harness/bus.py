"""A private bus daemon, read with busctl."""

import json
import subprocess

from harness.waiting import DEADLINE, wait_for

NAME = "org.zygote.Supervisor1"
PATH = "/org/zygote/Supervisor1"
MANAGER = (NAME, PATH, f"{NAME}.Manager")

_CONFIG = """<busconfig>
  <listen>{address}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow user="*"/><allow own="*"/>
    <allow send_destination="*" eavesdrop="true"/><allow eavesdrop="true"/>
  </policy>
</busconfig>
"""


def service_object(name, interface="Service"):
    return NAME, f"{PATH}/service/{name}", f"{NAME}.{interface}"


class Bus:
    def __init__(self, directory):
        self.directory = directory
        self.address = f"unix:path={directory}/daemon"
        self.config = directory / "bus.conf"
        self.config.write_text(_CONFIG.format(address=self.address))
        self.daemon = self.monitor = None

    def start(self):
        command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={self.config}"]
        self.daemon = subprocess.Popen(command, stdout=subprocess.PIPE)
        with self.daemon.stdout as output:
            assert output.readline()
        return self

    def stop(self):
        for process in filter(None, [self.monitor, self.daemon]):
            process.kill()
            process.wait()

    def busctl(self, *arguments, **options):
        command = ["busctl", f"--address={self.address}", "--json=short", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE, **options)

    def _data(self, *arguments, **options):
        result = self.busctl(*arguments, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout and json.loads(result.stdout)["data"]

    def call(self, *arguments, **options):
        return self._data("call", *arguments, **options)

    def get(self, *arguments, **options):
        return self._data("get-property", *arguments, **options)

    def wait_for_name(self):
        wait_for(lambda: self.busctl("get-property", *MANAGER, "Pid").returncode == 0, NAME)

    def record(self):
        """Starts to record messages, for signals()."""
        with open(self.directory / "messages", "w") as messages:
            command = ["busctl", f"--address={self.address}", "--json=short", "monitor"]
            self.monitor = subprocess.Popen(command, stdout=messages)
        wait_for(lambda: self.get(*MANAGER, "Pid") and self._messages(), "the monitor")

    def _messages(self):
        lines = (self.directory / "messages").read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines]

    def signals(self, member):
        """Each one's path and arguments."""
        return [
            (message["path"], message["payload"]["data"])
            for message in self._messages()
            if message["type"] == "signal" and message["member"] == member
        ]
