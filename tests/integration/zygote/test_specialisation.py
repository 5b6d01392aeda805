"""What an app has become, read back from /proc."""

import errno
import os
import signal
from pathlib import Path

import pytest

from harness import apps, procfs, tree
from harness.apps import Gate, probe, refusal, started
from harness.waiting import wait_for
from harness.zygote import UNRUNNABLE

pytestmark = pytest.mark.root

IDS = ["--setuid=1010057", "--setgid=80000"]


@pytest.fixture(params=[0, 1], ids=["forked", "parked"])
def zygote_with(request, start_zygote, bits):
    def start(*options, **popen):
        zygote = start_zygote(bits, f"--pool={request.param}", *options, **popen)
        zygote.wait_ready().wait_parked(request.param)
        return zygote

    return start


def test_credentials_limits_and_scheduling(zygote_with, bits):
    zygote = zygote_with(
        "--app-rlimit=core,0,0", "--app-nice=3", "--app-scheduler=batch", "--app-umask=027",
        "--app-oom-score-adjust=500", "--app-no-new-privileges", extra_groups=[77],
    )  # fmt: skip
    client = zygote.connect()
    pid = client.spawn(*IDS, "--setgroups=20,21,70022", "--rlimit=7,100,200", probe(bits))

    assert apps.ids(pid) == (1010057, 80000, [20, 21, 70022])
    assert set(apps.capabilities(pid).values()) == {0}
    assert apps.limit(pid, "Max open files") == ("100", "200")
    assert apps.limit(pid, "Max core") == ("0", "0")
    assert (os.getpriority(os.PRIO_PROCESS, pid), os.sched_getscheduler(pid)) == (3, os.SCHED_BATCH)
    assert apps.read(pid, "oom_score_adj") == "500\n"
    assert (procfs.status(pid)["Umask"], procfs.status(pid)["NoNewPrivs"]) == ("0027", "1")
    assert os.getpgid(pid) == os.getsid(pid) == pid

    own = ["--nice=5", "--scheduler=idle", "--oom-score-adjust=900", "--umask=077"]
    pid = client.spawn(*IDS, *own, probe(bits))
    assert apps.ids(pid)[2] == []
    assert (os.getpriority(os.PRIO_PROCESS, pid), os.sched_getscheduler(pid)) == (5, os.SCHED_IDLE)
    assert (apps.read(pid, "oom_score_adj"), procfs.status(pid)["Umask"]) == ("900\n", "0077")
    assert client.run(*IDS, probe(bits), "setuid", 0).returncode == errno.EPERM


def test_nothing_of_the_zygotes_is_inherited(zygote_with, bits):
    def spoil():
        os.dup2(os.open("/", os.O_RDONLY), 900)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1, signal.SIGTERM])
        for number in signal.SIGHUP, signal.SIGCHLD, signal.SIGRTMIN + 3:
            signal.signal(number, signal.SIG_IGN)

    private = {"NOTIFY_SOCKET": "/nowhere", "WATCHDOG_USEC": "1", "LISTEN_FDS": "1", "KEPT": "1"}
    os.dup2(0, 900)
    zygote = zygote_with(preexec_fn=spoil, pass_fds=[900], env=private)
    os.close(900)
    client = zygote.connect()
    assert 900 in procfs.descriptors(zygote.pid)

    pid = client.spawn(probe(bits))
    log = str(zygote.log_path)
    wait_for(lambda: procfs.descriptors(pid) == {0: "/dev/null", 1: log, 2: log}, "only stdio")
    assert apps.limit(pid, "Max open files") == apps.limit("self", "Max open files")
    assert client.run(probe(bits), "signals").stdout == ""

    additions = ["--env=MORE=1", "--env=", "--env=X"]
    variables = client.run(*additions, probe(bits), "environment").stdout.split("\0")
    names = {variable.partition("=")[0] for variable in variables}
    assert names & {*private, "ANDROID_SOCKET_zygote", "MORE"} == {"KEPT", "MORE"}
    assert client.run("--clear-env", "--env=A=\n", probe(bits), "environment").stdout == "A=\n\0"


def test_names(zygote_with, bits):
    client = zygote_with().connect()
    long_name = "com.example." + "deep." * 60 + "package:remote"
    for options, comm, cmdline in [
        (["--nice-name=short"], "short", ["short"]),
        ([f"--nice-name={long_name}"], ".package:remote", [long_name]),
        ([], "probe.so", [str(probe(bits)), "wait", "a b"]),
    ]:
        pid = client.spawn(*IDS, *options, "--clear-env", "--env=A=1", probe(bits), "wait", "a b")
        assert apps.read(pid, "comm") == comm + "\n"
        if not tree.is_emulated(bits):
            assert apps.read(pid, "cmdline").split("\0")[:-1] == cmdline
            assert apps.read(pid, "environ") == "A=1\0"


def test_further_descriptors_get_their_numbers(zygote_with, bits, workdir):
    numbers = [4, 3, 63, 6, 7]
    files = [open(workdir / str(number), "w") for number in numbers]
    directory = os.open(workdir, os.O_PATH)
    options = [f"--pass-fd={number}" for number in [*numbers, "cwd"]]
    fds = [0, 1, 2, *(file.fileno() for file in files), directory]
    pid = started(zygote_with().connect().start(*options, probe(bits), fds=fds))

    expected = {number: str(workdir / str(number)) for number in numbers}
    wait_for(lambda: {n: p for n, p in procfs.descriptors(pid).items() if n > 2} == expected)
    assert Path(f"/proc/{pid}/cwd").resolve() == workdir
    os.close(directory)
    for file in files:
        file.close()


def test_a_step_that_fails_leaves_no_process(zygote_with, bits, workdir):
    zygote = zygote_with(f"--storage=full:/nowhere:{workdir}")
    client = zygote.connect()
    marker = workdir / "ran"
    for option, reason in [
        ("--rlimit=nofile,1,1073741825", "cannot set the rlimit nofile"),
        ("--mount-external-full", "cannot mount /nowhere"),
    ]:
        assert reason in refusal(client.start(option, "touch", marker))
    wait_for(lambda: set(zygote.children()) == zygote.parked(), "only parked children")
    assert not marker.exists()


def test_targets_are_loaded_with_the_apps_rights(zygote_with, bits, workdir):
    client = zygote_with().connect()
    private = workdir / "private.so"
    private.write_bytes(probe(bits).read_bytes())
    private.chmod(0o700)
    broken = workdir / "broken"
    broken.write_text("#!/nowhere\n")
    broken.chmod(0o755)

    assert client.run(private, "exit", 2).returncode == 2
    assert client.start(*IDS, private).kind == UNRUNNABLE
    assert "its interpreter is missing: /nowhere;" in client.start(broken).text
    assert client.run(*IDS, "id", "-u").stdout == "1010057\n"


def test_storage_is_mounted_by_mode_and_only_for_the_app(zygote_with, bits, workdir):
    for name in "users/10", "shared", "home", "media":
        (workdir / name).mkdir(parents=True)
        (workdir / name / "origin").write_text(name)
    (workdir / "shared").chmod(0o777)
    zygote = zygote_with(
        f"--storage=default:{workdir}/users/%U:{workdir}/home",
        f"--storage=default:{workdir}/shared:{workdir}/media:ro",
        f"--storage=installer:{workdir}/shared:{workdir}/media",
    )

    def look(*mode):
        script = "cat home/origin media/origin; touch media/new && echo ' writable'"
        return zygote.run(*IDS, *mode, f"--chdir={workdir}", "sh", "-c", script).stdout

    assert look("--mount-external-default") == "users/10shared"
    assert look("--mount-external-installer") == "homeshared writable\n"
    assert look("--mount-external-legacy") == look() == "homemedia"
    pid = zygote.connect().spawn("--mount-external-legacy", probe(bits))
    assert os.readlink(f"/proc/{pid}/ns/mnt") != os.readlink("/proc/self/ns/mnt")
    assert str(workdir) not in apps.read("self", "mounts")


def test_the_seccomp_profile(zygote_with, bits):
    answer = zygote_with("--app-seccomp=app").connect().start(*IDS, probe(bits))
    if tree.is_emulated(bits):
        assert "has no seccomp" in refusal(answer)
    else:
        assert procfs.status(started(answer))["Seccomp"] == "2"
        assert set(apps.capabilities(answer.pid).values()) == {0}


def test_what_an_app_leaves_behind_is_killed(cgroup, zygote_with):
    def leftover(zygote, command):
        script = f"{command} sh -c 'echo $$; exec sleep 600 >&-' | cat & wait $!"
        return int(zygote.run("sh", "-c", f"({script}) | (read pid; echo $pid; kill $$)").stdout)

    zygote = zygote_with(env={"ZYGOTE_CGROUP": str(cgroup)})
    pid = zygote.connect().spawn("sleep", 600)
    assert apps.read(pid, "cgroup").endswith(f"{cgroup.name}/pid_{pid}\n")
    apps.wait_gone(leftover(zygote, "setsid"))
    assert zygote.stop() == 0
    assert not list(cgroup.glob("pid_*"))

    apps.wait_gone(leftover(zygote_with(), ""))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_children_end_with_their_zygote(zygote_with, bits, number):
    zygote = zygote_with()
    client = zygote.connect()
    assert client.spawn(*IDS, probe(bits)) > 1 and client.spawn(*IDS, "sleep", 600) > 1
    children = zygote.children()
    zygote.process.send_signal(number)
    assert zygote.process.wait() == (0 if number == signal.SIGTERM else -number)
    apps.wait_gone(*children)


@pytest.mark.unsanitized  # ASan's shadow memory is too large to search
def test_an_app_finds_no_other_clients_request_in_its_memory(start_zygote, bits, workdir):
    zygote = start_zygote(bits)
    done, partial, loading = (zygote.connect() for _ in range(3))
    gate = Gate(workdir)
    done.run("--env=A=secret-of-the-past", probe(bits), "exit")
    partial.socket.sendall(b"9\n--env=A=secret-half-sent")
    loading.send_extended("--runtime-args", "--env=A=secret\\under-way", gate.option, probe(bits))
    gate.wait_reached()
    pid = done.spawn("--env=A=secret-of-its-own", probe(bits))
    gate.open()

    found = apps.memory(pid)
    assert b"secret-of-its-own" in found
    for secret in b"secret-of-the-past", b"secret-half-sent", b"under-way":
        assert secret not in found


def test_an_app_does_not_share_the_zygotes_terminal(start_zygote, bits):
    master, slave = os.openpty()
    zygote = start_zygote(bits, preexec_fn=lambda: os.close(os.open(os.ttyname(slave), os.O_RDWR)))
    pid = started(zygote.connect().start("--job-control", *IDS, probe(bits)))

    def terminal(pid):
        return int(apps.read(pid, "stat").rpartition(")")[2].split()[4])

    assert terminal(zygote.pid) != 0 and terminal(pid) == 0
    os.close(slave)
    os.close(master)
