"""What containers and virtual machines have in common: a root directory, and a shell in it."""

import json
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness import waiting

# Emulation on a busy machine is slow. This only bounds a failure.
PATIENCE = 1500
PATH = "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"


def wait_for(condition, what=None):
    return waiting.wait_for(condition, what, deadline=PATIENCE)


class Machine:
    """Starts from a copy of an image. Fill .root, then boot()."""

    def __init__(self, image, parent=None):
        self.directory = Path(tempfile.mkdtemp(prefix="zygote-guest-", dir=parent))
        self.root = self.directory / "root"
        self.console = self.directory / "console.log"
        subprocess.run(["cp", "-a", image / "root", self.root], check=True)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        try:
            self.halt()
        finally:
            shutil.rmtree(self.directory)

    def copy_in(self, source, target):
        """Before boot: a directory's contents, which then belong to root."""
        path = self.root / target.lstrip("/")
        shutil.copytree(source, path, symlinks=True, dirs_exist_ok=True)
        subprocess.run(["chmod", "-R", "a+rX,go-w", path], check=True)

    def console_tail(self):
        return self.console.read_text(errors="replace")[-6000:]

    def attempt(self, script):
        """Runs a shell script as root. Returns its exit status, its stdout and its stderr."""
        raise NotImplementedError

    def halt(self):
        raise NotImplementedError

    def run(self, script):
        """The script must succeed. Returns its stdout."""
        status, output, errors = self.attempt("set -e\n" + script)
        assert status == 0, f"status {status} from: {script}\n{output}{errors}"
        return output.strip()

    def succeeds(self, script):
        return self.attempt(script)[0] == 0

    def wait_until(self, script):
        wait_for(lambda: self.succeeds(script), script)

    def write(self, path, text):
        self.run(f"mkdir -p {Path(path).parent}; printf %s {shlex.quote(text)} >{path}")

    def services(self):
        status = json.loads(self.run("zygotectl status --json"))
        return {service["name"]: service for service in status["services"]}

    def pids(self):
        return {name: service["pid"] for name, service in self.services().items()}

    def wait_running(self, name, starts):
        def reached():
            service = self.services()[name]
            return service["state"] == "running" and service["starts"] >= starts

        wait_for(reached, f"start {starts} of {name}")

    def unit(self, name):
        """One property of the supervisor's unit."""
        return self.run(f"systemctl show --value --property {name} zygote-supervisor")
