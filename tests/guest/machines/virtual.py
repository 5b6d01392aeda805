"""A real kernel, under QEMU, with no network. Its disk lasts across reboots."""

import json
import shlex
import shutil
import socket
import subprocess
from pathlib import Path

from harness import tree
from harness.abis import ABIS
from machines import images
from machines.machine import PATH, PATIENCE, Machine

QEMU = {
    "amd64": "qemu-system-x86_64 -machine q35 -vga none",
    "arm64": "qemu-system-aarch64 -machine virt -cpu cortex-a53",
}
CONSOLE = {"amd64": "ttyS0", "arm64": "ttyAMA0"}
# The agent's first line.
BOOTED = "booted\n"

AGENT_UNIT = """\
[Service]
ExecStart=/bin/sh -c /opt/agent
SELinuxContext=-unconfined_u:unconfined_r:unconfined_t:s0-s0:c0.c1023
Delegate=yes
"""

# For an image without systemd. The shell stays PID 1, and reaps orphans.
INIT = """\
#!/bin/sh
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t cgroup2 cgroup /sys/fs/cgroup
mkdir -p /dev/pts && mount -t devpts pts /dev/pts
ln -s /proc/self/fd /dev/fd
/opt/agent
"""


class VirtualMachine(Machine):
    process = None

    def __init__(self, image, architecture=ABIS[64].debian):
        super().__init__(image)
        self.architecture = architecture
        (self.root / "opt").mkdir(exist_ok=True)
        shutil.copy(Path(__file__).with_name("agent.py"), self.root / "opt/agent")
        (self.root / "opt/agent").chmod(0o755)

        units = self.root / "etc/systemd/system"
        if (self.root / "sbin/init").is_symlink():
            (units / "agent.service").write_text(AGENT_UNIT)
            (units / "multi-user.target.wants/agent.service").symlink_to("../agent.service")
        else:
            (self.root / "sbin/init").write_text(INIT)
            (self.root / "sbin/init").chmod(0o755)

    def boot(self, kernel_options=""):
        disk = self.directory / "disk"
        disk.touch()
        subprocess.run(["mkfs.ext4", "-q", "-d", self.root, disk, "4G"], check=True)
        shutil.rmtree(self.root)

        kernel = images.kernel(self.architecture)
        self.link, theirs = socket.socketpair()
        self.link.settimeout(PATIENCE)
        self.answers = self.link.makefile(errors="replace")
        command = ["setpriv", "--pdeathsig", "KILL", *QEMU[self.architecture].split()]
        command += "-accel tcg -m 1536 -nic none -display none -monitor none -serial stdio".split()
        command += ["-kernel", kernel / "kernel", "-initrd", kernel / "initramfs.cpio", "-append"]
        command += [
            f"console={CONSOLE[self.architecture]} quiet mitigations=off cryptomgr.notests "
            f"no_timer_check zygote.guest=1 {kernel_options}"
        ]
        command += ["-device", "i6300esb", "-watchdog-action", "reset"]
        command += ["-drive", f"file={disk},format=raw,if=virtio,cache=unsafe"]
        command += ["-chardev", f"socket,id=agent,fd={theirs.fileno()}"]
        command += ["-device", "virtio-serial-pci", "-device", "virtserialport,chardev=agent"]
        with theirs, open(self.console, "wb") as console:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
                pass_fds=[theirs.fileno()],
            )
        self.wait_boot()
        return self

    def _receive(self):
        try:
            while (line := self.answers.readline()) == "\n":
                pass
        except TimeoutError:
            line = ""
        assert line, f"the guest ended or fell silent:\n{self.console_tail()}"
        return line

    def wait_boot(self):
        """Until the guest next comes up. A reset may have cut an earlier answer short."""
        while self._receive() != BOOTED:
            pass

    def send(self, script):
        """Does not wait for the outcome: for a script that ends in a reboot."""
        request = {"script": script, "environment": {"PATH": PATH, "LANG": "C.UTF-8"}}
        self.link.sendall(json.dumps(request).encode() + b"\n")

    def attempt(self, script):
        self.send(script)
        answer = self._receive()
        assert answer != BOOTED, f"the guest rebooted during: {script}\n{self.console_tail()}"
        return json.loads(answer)

    def halt(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.answers.close()
            self.link.close()

    def add_tests(self):
        """Before boot: what pytest() needs."""
        for folder in ("tests", "config"):
            self.copy_in(tree.SOURCE / folder, f"/opt/source/{folder}")
        shutil.copy(tree.SOURCE / "pytest.ini", self.root / "opt/source")

    def pytest(self, modules, *options):
        """Runs modules of tests/integration in the guest. All must run, and pass."""
        paths = [next((tree.SOURCE / "tests/integration").rglob(name)) for name in modules]
        output = self.run(
            "cd /opt/source; ZYGOTE_TEST_PREFIX=/usr/local ZYGOTE_TEST_DEADLINE=200 "
            "python3 -m pytest -q -rs --real-kernel --tb=short --durations=5 "
            + shlex.join([*options, *(str(path.relative_to(tree.SOURCE)) for path in paths)])
        )
        print(output)
        assert " passed" in output.splitlines()[-1] and "skipped" not in output.splitlines()[-1]
