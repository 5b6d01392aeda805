"""A supervised zygote with given settings, and apps run from it as a user runs them."""

import contextlib
import signal
import subprocess
import sysconfig
import tempfile
import textwrap
from pathlib import Path

from harness import tree
from harness.supervisor import Supervisor
from harness.waiting import DEADLINE

PLAIN_ENVIRONMENT = {"PATH": "/usr/bin:/bin"}
PYTHON = "/usr/bin/python3"
STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
# Below a virtual environment, or ~/.local.
SITE_PACKAGES = f"lib/{STANDARD_LIBRARY.name}/site-packages"


def write_script(directory, source, name="app.py"):
    """With a #! line, it is executable."""
    path = directory / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(source))
    if source.startswith("#!"):
        path.chmod(0o755)
    return name


def make_venv(path):
    subprocess.run([PYTHON, "-m", "venv", "--without-pip", path], check=True)
    return path


def outcome(result):
    code = result.returncode
    return result.stdout, result.stderr, 128 - code if code < 0 else code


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

    def explain(self, *argv, **options):
        result = complete([*self.command[:-1], "--explain", "--", *argv], **options)
        assert result.returncode == 0, result.stderr
        return result.stdout.decode()

    def assert_as_direct(self, argv, way="preloaded", **options):
        """It goes that way, and has the result that it has by itself. Returns its output."""
        explanation = self.explain(*argv, **options)
        assert explanation.startswith(way + ": "), explanation
        expected = complete(argv, **options)
        assert expected.stdout or expected.stderr
        got = self.run(*argv, **options)
        assert outcome(got) == outcome(expected), (got, expected)
        return expected.stdout.decode(errors="replace")

    def status(self):
        return self.supervisor.service("zygote")


@contextlib.contextmanager
def preloaded(bits, settings, environment=None, services=None, inherited=(), **keys):
    """The supervisor has only the "inherited" variables, since a preload may consult any."""
    zygote = {
        **keys,
        "zygote": {"abi": bits, **settings},
        "environment": environment or {},
        "sockets": {"zygote": {"mode": "0666"}},
    }
    with tempfile.TemporaryDirectory(prefix="zygote-test-") as directory:
        Path(directory).chmod(0o755)
        config = {"services": {"zygote": zygote, **(services or {})}}
        supervisor = Supervisor(Path(directory), config, env=PLAIN_ENVIRONMENT | dict(inherited))
        try:
            supervisor.wait_state("zygote", "running")
            yield Preloaded(supervisor)
        finally:
            status = supervisor.stop()
            print(supervisor.log()[-5000:])
        assert status == 0
