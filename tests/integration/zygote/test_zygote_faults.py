"""A zygote outlives what the host and its clients do to it."""

import os
import resource
import shutil
import socket

import pytest

from harness import apps, procfs
from harness.apps import probe, refusal, started
from harness.waiting import wait_for
from harness.zygote import STARTED

# Nobody else's, so that its count of processes is the test's own.
LONELY_UID = 3_000_000 + os.getpid()


def set_limit(zygote, which, soft):
    resource.prlimit(zygote.pid, which, (soft, resource.prlimit(zygote.pid, which)[1]))


@pytest.mark.root
def test_fork_failing(start_zygote):
    def few_processes():
        """The zygote, the client and two apps."""
        resource.setrlimit(resource.RLIMIT_NPROC, (4, 4))

    user = {"user": LONELY_UID, "group": LONELY_UID, "extra_groups": []}
    zygote = start_zygote(64, "--pool=1", preexec_fn=few_processes, **user)
    client = zygote.connect(uid=LONELY_UID)
    pids = [started(client.start(probe(64))) for _ in range(2)]
    assert "cannot fork" in refusal(client.start(probe(64)))
    assert client.spawn(probe(64)) == -1
    zygote.wait_log("cannot refill the pool: cannot fork")

    for pid in pids:
        os.kill(pid, 9)
    zygote.wait_parked(1)
    assert started(client.start(probe(64)))
    zygote.process.kill()
    zygote.process.wait()


@pytest.mark.unsanitized  # the sanitizers need descriptors of their own
def test_descriptors_running_out_at_every_step(start_zygote, bits):
    zygote = start_zygote(bits)
    client = zygote.connect()
    assert client.ask_text("--get-pid")
    held = procfs.descriptors(zygote.pid)
    free = [fd for fd in range(100) if fd not in held]

    set_limit(zygote, resource.RLIMIT_NOFILE, free[0])
    waiting = zygote.connect()
    zygote.wait_log("cannot accept a connection: Too many open files")
    set_limit(zygote, resource.RLIMIT_NOFILE, 100)
    assert waiting.ask_text("--get-pid")
    waiting.close()

    answers = []
    for limit in free[:8]:
        wait_for(lambda: procfs.descriptors(zygote.pid) == held, "nothing to be left open")
        set_limit(zygote, resource.RLIMIT_NOFILE, limit)
        answers.append(client.start(probe(bits), "exit", fds=[0, 1, 2]))
    assert answers[0].pid == -1 and answers[-1].kind == STARTED
    assert all(each.kind == STARTED or "too many" in each.text.lower() for each in answers)


def test_clients_that_vanish_leave_nothing(start_zygote, bits):
    zygote = start_zygote(bits)
    assert zygote.connect().ask_text("--get-pid")
    held = procfs.descriptors(zygote.pid)
    request = b"4\n--extended\n--runtime-args\n--tied\n%s\n" % bytes(probe(bits))
    for length in [*range(1, len(request), 7), len(request)] * 3:
        with zygote.connect() as client:
            socket.send_fds(client.socket, [request[:length]], [0, 1, 2])
    zygote.wait_ready()
    wait_for(lambda: procfs.descriptors(zygote.pid) == held and not zygote.children())


def test_a_log_that_is_full_or_closed(start_zygote, bits):
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full", "w") as full, open(writer, "w") as closed:
        for name, log in ("full", full), ("closed", closed):
            client = start_zygote(bits, name=name, stderr=log).connect()
            assert client.spawn("/nowhere") == -1
            assert client.spawn(probe(bits)) > 1


def test_a_client_cannot_flood_the_log(start_zygote, bits):
    zygote = start_zygote(bits)
    client = zygote.connect()
    client.socket.sendall(b"1\nnonsense\n" * 500)
    assert client.read(5 * 500) == b"\xff\xff\xff\xff\0" * 500
    assert 0 < zygote.log().count("\n") < 200


def test_a_target_that_is_replaced_or_deleted(start_zygote, bits, workdir):
    zygote = start_zygote(bits, "--pool=1")
    target = shutil.copy(probe(bits), workdir / "app.so")
    assert zygote.run(target, "exit", 3).returncode == 3
    target.write_bytes(probe(bits).read_bytes()[:5000])
    assert "truncated" in zygote.connect().start(target).text
    target.unlink()
    assert "No such file" in zygote.connect().start(target).text


@pytest.mark.unsanitized  # ASan holds freed memory back
def test_memory_and_descriptors_stay_flat(start_zygote):
    zygote = start_zygote(64)

    def run_apps(count):
        for _ in range(count):
            assert zygote.run("--nice-name=app", probe(64), "exit").returncode == 0

    def heap():
        """How many of its bytes are not zero. A leaked block adds at least its header."""
        (line,) = [x for x in apps.read(zygote.pid, "maps").splitlines() if "[heap]" in x]
        start, end = (int(address, 16) for address in line.split()[0].split("-"))
        with open(f"/proc/{zygote.pid}/mem", "rb", buffering=0) as memory:
            return len(os.pread(memory.fileno(), end - start, start).replace(b"\0", b""))

    run_apps(50)
    used = heap()
    run_apps(300)
    assert heap() - used < 300
    client = zygote.connect()
    pids = [client.spawn(probe(64)) for _ in range(20)]
    assert all(map(procfs.is_alive, pids))
    wait_for(lambda: len(procfs.descriptors(zygote.pid)) < 10, "no descriptor for each app")
