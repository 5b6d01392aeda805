"""systemd as PID 1, under systemd-nspawn, in cgroups that are made for it and removed after it.

It shares this machine's kernel. A reboot, the clock, a watchdog device and SELinux policy are for
virtual.py, and a container is never shut down to the end: it is killed.
"""

import os
import subprocess
from pathlib import Path

from harness import procfs
from machines.images import HARMLESS
from machines.machine import PATH, PATIENCE, Machine, wait_for


def own_cgroups():
    """This process's cgroup in each hierarchy that nspawn writes to."""
    lines = Path("/proc/self/cgroup").read_text().splitlines()
    paths = dict(line.split(":", 2)[1:] for line in lines)
    mounts = {"": "unified", "name=systemd": "systemd"} if "name=systemd" in paths else {"": ""}
    return [Path("/sys/fs/cgroup", mount, paths[name][1:]) for name, mount in mounts.items()]


class Container(Machine):
    process = None
    leader = None
    cgroups = ()

    def boot(self):
        (self.root / self.directory.name).touch()
        self.cgroups = [parent / self.directory.name for parent in own_cgroups()]
        for cgroup in self.cgroups:
            cgroup.mkdir()

        def enter_cgroups():
            for cgroup in self.cgroups:
                (cgroup / "cgroup.procs").write_text(str(os.getpid()))

        command = [*HARMLESS, "--pdeathsig", "TERM"]
        command += ["systemd-nspawn", "--boot", "--directory", self.root, "--private-network"]
        command += ["--register=no", "--keep-unit", "--link-journal=no", "--console=read-only"]
        command += ["--drop-capability=CAP_SYS_BOOT", "--kill-signal=SIGKILL", "--timezone=off"]
        command += ["--machine", self.directory.name.replace("_", "-") + "0"]
        with open(self.console, "wb") as console:
            self.process = subprocess.Popen(
                command,
                env=dict(PATH=PATH, SYSTEMD_NSPAWN_UNIFIED_HIERARCHY="1", SYSTEMD_NSPAWN_LOCK="0"),
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
                preexec_fn=enter_cgroups,
            )
        self.leader = wait_for(self._find_leader, "systemd to start")
        wait_for(self._has_booted, "the container to boot")
        return self

    def _find_leader(self):
        assert self.process.poll() is None, f"nspawn exited:\n{self.console_tail()}"
        for pid in procfs.descendants(self.process.pid):
            status = procfs.status(pid)
            if status.get("Name") == "systemd" and status["NSpid"].split()[-1] == "1":
                return pid

    def _has_booted(self):
        return self.attempt("systemctl is-system-running")[1].strip() in ("running", "degraded")

    def attempt(self, script):
        namespaces = ["--mount", "--uts", "--ipc", "--net", "--pid", "--cgroup", "--root", "--wd"]
        enter = ["nsenter", "--target", str(self.leader), *namespaces]
        # Only the container has this file, whatever has become of the leader's pid.
        guard = f"test -e /{self.directory.name} || exit 125\n"
        result = subprocess.run(
            [*HARMLESS, *enter, "bash", "-c", guard + script],
            env={"PATH": PATH, "LANG": "C.UTF-8", "DEBIAN_FRONTEND": "noninteractive"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=PATIENCE,
        )
        return result.returncode, result.stdout, result.stderr

    def halt(self):
        if self.process:
            # nspawn passes it on as --kill-signal.
            self.process.terminate()
            self.process.wait(PATIENCE)
        for cgroup in self.cgroups:
            for directory, _, _ in os.walk(cgroup, topdown=False):
                os.rmdir(directory)
