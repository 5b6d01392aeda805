"""What the recipes make, cached outside the checkout under a hash of the recipe and its input."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

RECIPES = Path(__file__).resolve().parents[1] / "recipes"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "zygote-supervisor"
UNUSED_SECONDS_MAX = 7 * 24 * 3600

# For whatever shares this machine's kernel: a recipe, a container, and a command in one.
HARMLESS = [
    "setpriv",
    "--bounding-set=-sys_boot,-sys_time,-sys_module,-sys_rawio,-mac_admin",
    "--inh-caps=-all",
]


def image(recipe, *arguments, key=None):
    """The directory that the recipe filled. A key stands in for the arguments in the hash."""
    script = RECIPES / f"{recipe}.sh"
    files = script, RECIPES / "lib.sh", Path("/etc/os-release")
    inputs = (*(file.read_text() for file in files), key or arguments)
    path = CACHE / f"{recipe}-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]}"

    CACHE.mkdir(parents=True, exist_ok=True)
    with open(path.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            _make(path, [script, *arguments])
            _remove_unused(recipe)
        os.utime(path)
    return path


def _make(path, command):
    partial = path.with_suffix(".partial")
    _remove(partial)
    partial.mkdir()
    # In namespaces of its own, so that an interrupted recipe leaves no mount and no process.
    isolated = ["unshare", "--mount", "--pid", "--kill-child", "--mount-proc"]
    subprocess.run([*HARMLESS, *isolated, *command], cwd=partial, stdout=2, check=True)
    partial.rename(path)


def _remove(path):
    if path.exists():
        shutil.rmtree(path)


def _remove_unused(recipe):
    for other in CACHE.glob(f"{recipe}-*/"):
        if other.is_dir() and time.time() - other.stat().st_mtime > UNUSED_SECONDS_MAX:
            _remove(other)


def base():
    return image("base")


def runtime():
    return image("runtime", base())


def with_daemons():
    """The runtime image with Debian's redis-server and nginx. Their units are disabled."""
    return image("daemons", runtime())


def with_policy(sources):
    """The runtime image with Debian's SELinux policy, and the module from that directory."""
    parent = image("selinux", runtime())
    texts = [file.read_text() for file in sorted(sources.glob("zygote.*"))]
    return image("policy", parent, sources, key=(parent, texts))


def trixie():
    return image("trixie")


def arm():
    return image("arm")


def kernel(architecture):
    # The cloud kernel is smaller, but has no driver for the watchdog, which one guest needs.
    is_own = architecture == {"x86_64": "amd64", "aarch64": "arm64"}[os.uname().machine]
    package = f"linux-image-{architecture}" if is_own else f"linux-image-cloud-{architecture}"
    modules = ["virtio_pci", "virtio_blk", "virtio_console", "crc32c_generic", "ext4", "i6300esb"]
    if is_own:
        modules += ["overlay", "lzo_rle", "zram"]
    return image("kernel", architecture, package, *modules)


if __name__ == "__main__":
    print(image(*sys.argv[1:]))
