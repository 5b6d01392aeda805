"""The supervisor reports a fault of the machine, tries again, and never exits over it."""

import itertools
import os
import resource
import shutil
import signal
import socket
import subprocess

import pytest

from harness import procfs, tree
from harness.puppet import READY, ask, puppet, service
from harness.supervisor import with_mount
from harness.waiting import wait_for

EAGER = {"backoff": "10ms", "backoff-max": "10ms"}


@pytest.mark.root
@pytest.mark.unsanitized
def test_fork_fails(boot, workdir):
    # Root has no limit on processes. This user has none but ours.
    user = 3_000_000 + os.getpid()
    os.chown(workdir, user, user)
    supervisor = boot({"one": service(restart=EAGER)}, user=user, group=user)

    def limit(count):
        command = ["prlimit", f"--pid={supervisor.pid}", f"--nproc={count}:"]
        subprocess.run(command, check=True, user=user, group=user)

    limit(1)
    supervisor.kill("one")
    supervisor.wait_log("one failed to start: cannot fork: Resource temporarily unavailable")

    limit(100)
    supervisor.wait_state("one", "running", 3)


def test_descriptors_run_out_at_each_step_of_a_start(boot):
    supervisor = boot(puppet("one", restart=EAGER, watchdog="1h"))
    pid, escaped = ask(supervisor, "one", "os.getpid(), helper(os.setsid)")
    _, hard = resource.prlimit(supervisor.pid, resource.RLIMIT_NOFILE)

    def count_starts():
        log = supervisor.log()
        return log.count("Too many open files"), log.count("one is running")

    resource.prlimit(supervisor.pid, resource.RLIMIT_NOFILE, (8, hard))
    os.kill(pid, signal.SIGKILL)
    for limit in itertools.count(9):
        failures, _ = count_starts()
        wait_for(lambda: count_starts() != (failures, 1), "another attempt")
        if count_starts()[1] > 1:
            break
        resource.prlimit(supervisor.pid, resource.RLIMIT_NOFILE, (limit, hard))

    resource.prlimit(supervisor.pid, resource.RLIMIT_NOFILE, (hard, hard))
    assert limit > 10 and not procfs.is_alive(escaped)
    assert ask(supervisor, "one", "os.getpid()") != pid


@pytest.mark.root
@pytest.mark.parametrize(
    "spoil, mend, cause",
    [
        ("! cp /bin/sh {0}/filler", "rm {0}/filler", "No space left"),
        ("mount -n -o remount,ro {0}", "mount -n -o remount,rw {0}", "Read-only file system"),
    ],
    ids=["full", "read-only"],
)
def test_the_disk_takes_no_more(boot, workdir, spoil, mend, cause):
    disk = workdir / "disk"
    disk.mkdir()
    small_disk = with_mount(f"-t tmpfs -o size=16K disk {disk}")
    supervisor = boot({"one": service()}, "--state-dir", disk, under=small_disk)

    def beside_it(script):
        command = ["nsenter", "-m", f"-t{supervisor.pid}", "sh", "-c", script.format(disk)]
        return subprocess.check_output(command, text=True)

    supervisor.ctl("setprop", "persist.a", "old", check=True)
    # A file that is still being written would keep the disk from becoming read-only.
    wait_for(lambda: "boot.json" in beside_it("ls {0}").split())
    beside_it(spoil)
    result = supervisor.ctl("setprop", "persist.a", "new")
    assert result.returncode == 1 and cause in result.stderr and cause in supervisor.log()
    assert '"old"' in beside_it("cat {0}/state.json")
    supervisor.ctl("restart", "one", check=True)

    beside_it(mend)
    supervisor.ctl("setprop", "persist.b", "other", check=True)
    assert '"new"' in beside_it("cat {0}/state.json")


def test_a_full_log_disk(boot):
    with open("/dev/full", "w") as full:
        supervisor = boot({"one": service()}, stderr=full)

    supervisor.kill("one")

    assert supervisor.wait_state("one", "running", 2) and supervisor.status()["dropped_lines"] > 0


def test_a_program_is_deleted_broken_and_replaced(boot, workdir):
    program = workdir / "program"
    shutil.copy("/bin/sleep", program)
    supervisor = boot({"one": service([program, "infinity"], restart=EAGER)})

    program.unlink()
    supervisor.kill("one")
    supervisor.wait_log("No such file or directory")

    program.write_bytes(b"\x7fELF")
    program.chmod(0o755)
    supervisor.wait_log("Exec format error")

    shutil.copy("/bin/sleep", workdir / "staged")
    (workdir / "staged").rename(program)
    pid = supervisor.wait_state("one", "running")["pid"]
    assert os.path.samefile(f"/proc/{pid}/exe", program)


def test_clients_that_vanish_or_fall_silent(boot):
    supervisor = boot(puppet("slow", ready="notify", disabled=True))
    command = [tree.BIN / "zygotectl", "--runtime-dir", supervisor.runtime_dir, "start", "slow"]
    with subprocess.Popen(command) as waiter:
        supervisor.wait_state("slow", "starting")
        waiter.kill()
    before = len(procfs.descriptors(supervisor.pid))

    clients = []
    for opening in [
        b"",
        b"\0AUTH EXTER",
        b"\0AUTH EXTERNAL\r\nDATA\r\nBEGIN\r\nl\1\0\1",
        b"\xff" * 99,
    ]:
        clients.append(socket.socket(socket.AF_UNIX))
        clients[-1].connect(str(supervisor.runtime_dir / "bus"))
        clients[-1].sendall(opening)
    ask(supervisor, "slow", READY)
    supervisor.wait_state("slow", "running")

    for client in clients:
        client.close()
    wait_for(lambda: len(procfs.descriptors(supervisor.pid)) <= before)


def test_a_restart_brings_back_sockets_that_were_deleted(boot):
    supervisor = boot(puppet("one", watchdog="1h"))
    shutil.rmtree(supervisor.runtime_dir / "socket")
    shutil.rmtree(supervisor.runtime_dir / "notify")

    supervisor.ctl("restart", "one", check=True)

    assert ask(supervisor, "one", "6 * 7") == 42
