"""A supervised zygote with given settings, and apps run from it as a user runs them."""

import contextlib
import signal
import subprocess
import tempfile
from pathlib import Path

from harness import tree
from harness.supervisor import Supervisor
from harness.waiting import DEADLINE

PLAIN_ENVIRONMENT = {"PATH": "/usr/bin:/bin"}


def undo_ignoring():
    """A shell's background job, or nohup, would pass these on to the program that is compared."""
    for number in signal.SIGHUP, signal.SIGINT, signal.SIGQUIT:
        signal.signal(number, signal.SIG_DFL)


def complete(command, **options):
    options = {"env": PLAIN_ENVIRONMENT, "timeout": DEADLINE, "input": b"", **options}
    return subprocess.run(command, capture_output=True, preexec_fn=undo_ignoring, **options)


def run_alone(bits, *arguments, **options):
    """Application mode: preloads, and runs one target, with no server."""
    zygote = [*tree.emulator(bits), tree.BIN / f"zygote{bits}"]
    return complete([*zygote, "/", *arguments], **options)


class Preloaded:
    def __init__(self, supervisor):
        self.supervisor = supervisor
        self.command = [tree.BIN / "zygotectl", "--runtime-dir", supervisor.runtime_dir, "run"]
        self.command += ["--zygote", "zygote", "--"]

    def run(self, *argv, **options):
        return complete([*self.command, *argv], **options)

    def output(self, *argv, **options):
        result = self.run(*argv, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout.decode()

    def status(self):
        return self.supervisor.service("zygote")


@contextlib.contextmanager
def preloaded(bits, settings, environment=None, services=None):
    zygote = {
        "zygote": {"abi": bits, **settings},
        "environment": environment or {},
        "sockets": {"zygote": {"mode": "0666"}},
    }
    with tempfile.TemporaryDirectory(prefix="zygote-test-") as directory:
        Path(directory).chmod(0o755)
        config = {"services": {"zygote": zygote, **(services or {})}}
        supervisor = Supervisor(Path(directory), config)
        try:
            supervisor.wait_state("zygote", "running")
            yield Preloaded(supervisor)
        finally:
            status = supervisor.stop()
            print(supervisor.log()[-5000:])
        assert status == 0
