"""A start skips the files that the zygote watches, and so must notice all that a look would."""

import mmap
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from harness.preloading import PLAIN_ENVIRONMENT, PYTHON, Preloaded, write_script
from harness.supervisor import with_mount
from harness.waiting import wait_for
from harness.zygote import Client

SHOW = [PYTHON, "-B", "-c", "import mine; print(mine.value)"]
SOURCE = """
import os
from part import value
if os.path.exists({extra!r}):
    value = "new"
"""


class Site:
    """
    The module "part" lies behind two links, in directories that are watched for no other reason.
    Nothing is run directly here, since opening the files would be an event too.
    """

    def __init__(self, boot, directory):
        self.boot, self.directory = boot, directory
        self.store, self.extra = directory / "a/b/store", directory / "c/d/empty/extra"
        self.part = self.store / "v1/part.py"
        write_script(self.store, "value = 'old'", "v1/part.py")
        write_script(self.store, "value = 'new'", "v2/part.py")
        (self.store / "current").symlink_to("v1")
        self.extra.parent.mkdir(parents=True)
        self.lib = directory / "e/f/lib"
        write_script(self.lib, SOURCE.format(extra=str(self.extra)), "mine.py")
        (self.lib / "part.py").symlink_to(self.store / "current/part.py")

    def start(self, under=(), **settings):
        section = {"abi": 64, "pool": 1, "python": {"path": [self.lib]}, **settings}
        section["preload"] = {"python": [{"name": "mine", "required": True}], "user": os.geteuid()}
        zygote = {"zygote": section, "restart": {"healthy-after": 0, "backoff": "1ms"}}
        zygote["environment"] = {"HOME": "/nonexistent"}
        self.supervisor = self.boot({"zygote": zygote}, under=under, env=PLAIN_ENVIRONMENT)
        self.zygote = Preloaded(self.supervisor)
        return wait_for(self.n_watched)

    def n_watched(self):
        return self.zygote.status()["facts"].get("watched-files")

    def value(self):
        return self.zygote.output(*SHOW, cwd="/").strip()

    def mount(self, *arguments):
        pid = str(self.zygote.status()["pid"])
        subprocess.run(["nsenter", "-t", pid, "-m", "mount", "-n", *arguments], check=True)


@pytest.fixture
def site(boot, workdir):
    return Site(boot, workdir)


@pytest.fixture
def watchable(workdir):
    for path in "/", workdir:
        kind = subprocess.check_output(["findmnt", "-fnoFSTYPE", "-T", path], text=True).strip()
        if kind not in ("ext4", "overlay", "tmpfs", "xfs"):
            pytest.skip(f"{path} is on {kind}")


def write_in_place(site):
    site.part.write_text("value = 'new'")


def write_by_another_name(site):
    (site.store / "other name").write_text("value = 'new'")


def write_through_a_mapping(site):
    with open(site.part, "r+b") as file:
        site.mapping = mmap.mmap(file.fileno(), 0)
    site.mapping[:] = b"value = 'new'"
    site.mapping.flush()


def rename_over(site):
    os.rename(site.store / "v2/part.py", site.part)


def swap_directories(site):
    os.rename(site.store / "v1", site.store / "v0")
    os.rename(site.store / "v2", site.store / "v1")


def swap_a_distant_ancestor(site):
    os.rename(site.directory / "a", site.directory / "z")
    write_script(site.store, "value = 'new'", "current/part.py")


def repoint_a_link(site):
    site.held = open(os.open(site.store / "current", os.O_PATH | os.O_NOFOLLOW), "rb", 0)
    (site.store / "next").symlink_to("v2")
    os.rename(site.store / "next", site.store / "current")


def make_what_was_missing(site):
    site.extra.touch()


def remake_a_directory_in_use(site):
    site.held = os.scandir(site.extra.parent)
    site.extra.parent.rmdir()
    write_script(site.extra.parent, "", site.extra.name)


def shadow(site):
    write_script(site.lib, "value = 'new'", "part/__init__.py")


@pytest.mark.parametrize(
    "change",
    [
        write_in_place,
        write_by_another_name,
        write_through_a_mapping,
        rename_over,
        swap_directories,
        swap_a_distant_ancestor,
        repoint_a_link,
        make_what_was_missing,
        remake_a_directory_in_use,
        shadow,
    ],
)
def test_a_change_just_before_the_request(site, change):
    os.link(site.part, site.store / "other name")
    os.utime(site.part, (1, 1))  # the clock may not tick before it is written again
    site.start()
    assert site.value() == "old"
    change(site)
    assert site.value() == "new"


@pytest.mark.parametrize("pool", [0, 2])
def test_a_change_outlasts_the_next_survey(site, watchable, pool):
    before = site.start(pool=pool)
    rename_over(site)
    assert site.value() == "new"
    wait_for(lambda: site.n_watched() != before)
    # From children that were parked before it, and after.
    assert [site.value() for _ in range(4)] == ["new"] * 4


def test_a_writer_that_bides_its_time(site, watchable):
    os.utime(site.part, (1, 1))
    before = site.start(pool=0)
    with open(site.part, "r+b") as file, mmap.mmap(file.fileno(), 0) as mapping:
        assert site.value() == "old"
        wait_for(lambda: site.n_watched() != before)
        mapping[:] = b"value = 'new'"
        mapping.flush()
        assert site.value() == "new"


def test_data_that_was_mapped_all_along(site):
    data = site.store / "data"
    data.write_text("old")
    os.utime(data, (1, 1))
    site.part.write_text(f"value = open('{data}').read()")
    with open(data, "r+b") as file, mmap.mmap(file.fileno(), 0) as mapping:
        site.start()
        assert site.value() == "old"
        mapping[:] = b"new"
        mapping.flush()
        assert site.value() == "new"


def test_after_a_warm_restart(site):
    site.start(**{"warm-restart": True})
    site.supervisor.kill("zygote")
    site.supervisor.wait_state("zygote", "running", 2)
    wait_for(site.n_watched)
    assert site.zygote.status()["warm"] and site.value() == "old"
    rename_over(site)
    assert site.value() == "new"


@pytest.mark.root
def test_a_mount(site):
    site.start(["unshare", "-m"])
    assert site.value() == "old"
    site.mount("--bind", site.store / "v2", site.store / "v1")
    assert site.value() == "new"


@pytest.mark.root
@pytest.mark.skipif("overlay" not in Path("/proc/filesystems").read_text(), reason="no overlayfs")
def test_a_file_is_copied_up_in_an_overlay(site, workdir):
    top = workdir / "top"
    top.mkdir()
    layers = f"lowerdir={site.store},upperdir={top}/upper,workdir={top}/work"
    script = f"mkdir {top}/upper {top}/work && mount -nt overlay -o {layers} none {site.store}"
    site.start([*with_mount(f"-t tmpfs none {top}"), "sh", "-c", f'{script} && exec "$@"', "-"])
    assert site.value() == "old"
    Path(f"/proc/{site.zygote.status()['pid']}/root{site.part}").write_text("value = 'new'")
    assert site.value() == "new"


@pytest.mark.root
def test_an_apps_own_mounts(site):
    storage = {"mode": "default", "source": site.store / "v2", "target": site.store / "v1"}
    site.start(storage=[storage])
    with Client(site.supervisor.socket("zygote")) as client:
        assert client.run(*SHOW).stdout == "old\n"
        assert client.run("--mount-external-default", *SHOW).stdout == "new\n"


@pytest.mark.root
@pytest.mark.parametrize("limit", ["instances 0", "watches 5"])
def test_the_kernel_has_none_to_give(site, watchable, limit):
    name, most = limit.split()
    script = f'echo {most} > /proc/sys/user/max_inotify_{name} && exec "$@"'
    assert site.start(["unshare", "--map-root-user", "sh", "-c", script, "-"]) == "0"
    site.supervisor.wait_log(f"looks at them all: fs.inotify.max_user_{name} is too low")
    pid = site.zygote.status()["pid"]
    watches = subprocess.run(["grep", "-rs", "^inotify", f"/proc/{pid}/fdinfo"], stdout=-1).stdout
    assert watches == b""

    def value():
        with Client(site.supervisor.socket("zygote")) as client:
            return client.run(*SHOW).stdout

    assert value() == "old\n"
    rename_over(site)
    assert value() == "new\n"


@pytest.mark.root
@pytest.mark.unsanitized
@pytest.mark.parametrize("kind, is_trusted", [("tmpfs", True), ("ramfs", False)])
def test_which_files_a_start_looks_at(site, watchable, workdir, kind, is_trusted):
    """ramfs stands for any file system that is not known to tell of every change."""
    log = workdir / "calls"
    copy = ["sh", "-c", f'cp {site.store}/v2/part.py {site.part} && exec "$@"', "-"]
    trace = [shutil.which("strace"), "-Df", "--seccomp-bpf", "-e", "trace=%%stat", "-o", log]
    log.touch()
    site.start([*with_mount(f"-t {kind} none {site.part.parent}"), *copy, *trace], pool=0)

    def looks_at_part():
        script = "import os, mine; os.path.exists('the end'); print(os.getpid())"
        pid = site.zygote.output(PYTHON, "-Bc", script, cwd="/").strip()
        calls = [line for line in log.read_text().splitlines() if line.split()[:1] == [pid]]
        assert any("the end" in line for line in calls)
        return any('"part.py"' in line for line in calls)

    if is_trusted:
        # Others on this machine may stir a watched directory, until it is left out.
        wait_for(lambda: not looks_at_part())
    else:
        assert looks_at_part()
