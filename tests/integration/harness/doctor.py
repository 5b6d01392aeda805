"""zygotectl doctor's findings, and a small root file system to break."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

from harness import tree
from harness.abis import ABIS
from harness.supervisor import write_config

LOADERS = {bits: abi.loader for bits, abi in ABIS.items()}
UNIT = "/usr/local/lib/systemd/system/zygote-supervisor.service"
BUS_POLICY = "/usr/local/share/dbus-1/system.d/org.zygote.Supervisor1.conf"


class Findings:
    def __init__(self, *arguments, under=(), **options):
        command = [*under, tree.BIN / "zygotectl", *arguments, "--json"]
        result = subprocess.run(command, capture_output=True, text=True, **options)
        assert result.stdout, result.stderr
        self.all = json.loads(result.stdout)["findings"]
        self.problems = [each for each in self.all if each["level"] != "ok"]
        assert all(each["remedy"] for each in self.problems)
        assert result.returncode == any(each["level"] == "error" for each in self.all)

    def of(self, check):
        """That check's problems, each as one line."""
        return [
            "{level} {service}: {text} => {remedy}".format(**each)
            for each in self.problems
            if each["check"] == check
        ]

    def expect(self, check, *patterns):
        """The check found exactly these problems. A * in a pattern stands for anything."""
        lines = self.of(check)
        assert len(lines) == len(patterns), lines
        for line, pattern in zip(lines, patterns):
            assert re.match(".*".join(map(re.escape, pattern.split("*"))), line), line


class Image:
    """Its files may be hard links to another image's, so they are replaced and never edited."""

    def __init__(self, root):
        self.root = root

    @classmethod
    def make(cls, root):
        image = cls(root)
        shutil.copytree(tree.PREFIX, root / "usr/local", symlinks=True)
        image.add_libraries(tree.BIN / "zygote-supervisor", 64)
        for bits in 64, 32:
            image.add_libraries(tree.BIN / f"zygote{bits}", bits)
        for emulator in map(shutil.which, tree.emulator(32)):
            image.write(emulator, Path(emulator).read_bytes(), 0o755)
            image.add_libraries(emulator, 64)
        image.write("/etc/passwd", "root:x:0:0::/:/bin/sh\nmedia:x:900:900::/:/bin/sh\n")
        image.write("/etc/group", "root:x:0:\nmedia:x:900:\n")
        image.write("/boot/config-1", f"#\n{ABIS[32].kernel_option}=y\n")
        image.write("/usr/share/dbus-1/system.conf", "<busconfig/>")
        image.link("/etc/dbus-1/system.d/zygote.conf", BUS_POLICY)
        image.ldconfig()
        return image

    def clone(self, root):
        subprocess.run(["cp", "-al", self.root, root], check=True)
        return Image(root)

    def add_libraries(self, program, bits):
        listing = subprocess.check_output([*tree.emulator(bits), LOADERS[bits], "--list", program])
        for path in re.findall(r"(/\S+) \(0x", listing.decode()):
            if not path.startswith(str(tree.PREFIX)):
                self.write(path, Path(path).read_bytes(), 0o755)

    def __truediv__(self, path):
        return self.root / str(path).lstrip("/")

    def _make_room(self, path):
        (self / path).parent.mkdir(parents=True, exist_ok=True)
        (self / path).unlink(missing_ok=True)
        return self / path

    def write(self, path, data, mode=0o644):
        self._make_room(path).write_bytes(data.encode() if isinstance(data, str) else data)
        (self / path).chmod(mode)

    def link(self, path, target):
        self._make_room(path).symlink_to(target)

    def move(self, path, new_path):
        os.rename(self / path, self._make_room(new_path))

    def ldconfig(self):
        self.write("/etc/ld.so.conf", f"/lib/{ABIS[32].multiarch}\n/usr/local/lib\n/opt/vendor\n")
        subprocess.run(["ldconfig", "-X", "-r", self.root], check=True)

    def configure(self, config):
        """Adds to the shipped configuration."""
        drop_in = "/usr/local/etc/zygote-supervisor/config.yaml.d/test.yaml"
        write_config(self._make_room(drop_in), config)

    def override_unit(self, text):
        self.write("/etc/systemd/system/zygote-supervisor.service.d/test.conf", text)

    def doctor(self, *arguments, **options):
        return Findings("doctor", "--root", self.root, *arguments, **options)

    def runs_zygote32(self):
        """What the kernel and the real loader make of it."""
        command = ["chroot", self.root, *tree.emulator(32), "/usr/local/bin/zygote32", "--help"]
        return subprocess.run(command, capture_output=True).stdout.startswith(b"Usage: zygote32")
