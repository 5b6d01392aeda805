"""Backtraces of what crashes or hangs, and what taking them must leave as it was."""

import fcntl
import glob
import os
import re
import resource
import select
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from harness import apps, procfs, tree
from harness.traces import has_calls, record_of, stacks
from harness.waiting import wait_for
from harness.zygote import Client

JDK = Path("/usr/lib/jvm/default-java")
NOBODY = 65534
HANGS = {"stop-timeout": "1h", "restart": "never"}

PYTHON_APP = """\
import ctypes, os, signal, socket, sys, threading
def bystander():
    ready.set()
    threading.Event().wait()
def größe():

    ctypes.string_at(8) if sys.argv[1:] else (out.sendto(b"WATCHDOG=trigger", to), signal.pause())
ready, out, to = threading.Event(), socket.socket(1, 2), os.getenv("NOTIFY_SOCKET")
threading.Thread(target=bystander, daemon=True).start()
ready.wait()
größe()
"""

JAVA_APP = """\
public class Stuck {
    static void crash() throws Exception {
        var field = sun.misc.Unsafe.class.getDeclaredField("theUnsafe");
        field.setAccessible(true);
        ((sun.misc.Unsafe) field.get(null)).putInt(8, 1);
    }
    static void dawdle() throws Exception {
        System.out.println("hanging");
        Thread.sleep(Long.MAX_VALUE);
    }
    public static void main(String[] args) throws Exception {
        if (args.length > 0) crash(); else dawdle();
    }
}
"""

PYTHON_CROWD = """\
import signal, sys, threading, time
def idle(ready):
    ready.release(); time.sleep(1e6)
def down(depth, ready):
    up(depth - 1, ready) if depth else idle(ready)
def up(depth, ready):
    down(depth, ready)
def differs(ready):
    down(100, ready)
def start(target):
    ready = threading.Semaphore(0)
    threading.Thread(target=target, args=(ready,), daemon=True).start()
    ready.acquire()
for number in range(int(sys.argv[2])):
    exec(f"def own{number}(ready): idle(ready)")
    start(idle if sys.argv[1] == "alike" else globals()[f"own{number}"])
start(differs)
for thread in threading.enumerate()[1:]:
    while "nanosleep" not in open(f"/proc/self/task/{thread.native_id}/wchan").read():
        time.sleep(0.001)
print("hanging", flush=True)
signal.pause()
"""

JAVA_DEADLOCK = """\
import java.util.concurrent.Phaser;
public class Knot {
    static final Phaser both = new Phaser(2);
    static void grab(Object first, Object second) {
        synchronized (first) { both.arriveAndAwaitAdvance(); synchronized (second) {} }
    }
    static void idle() {
        synchronized (new Object()) {
            try { Thread.sleep(Long.MAX_VALUE); } catch (InterruptedException e) {}
        }
    }
    static Thread start(String name, Runnable work) {
        Thread thread = new Thread(work, name);
        thread.start();
        return thread;
    }
    static void await(Thread thread, Thread.State state) throws Exception {
        while (thread.getState() != state) Thread.sleep(1);
    }
    public static void main(String[] args) throws Exception {
        for (int i = 0; i < 400; i++)
            await(start("idle-" + i, Knot::idle), Thread.State.TIMED_WAITING);
        Object a = new Object(), b = new Object();
        start("left", () -> grab(a, b));
        start("right", () -> grab(b, a));
        var threads = java.lang.management.ManagementFactory.getThreadMXBean();
        while (threads.findDeadlockedThreads() == null) Thread.sleep(1);
        await(start("victim", () -> grab(a, b)), Thread.State.BLOCKED);
        System.out.println("hanging");
    }
}
"""


@pytest.fixture(params=[64, pytest.param(32, marks=pytest.mark.native32)], ids="{}-bit".format)
def abi(request):
    return request.param


def zygote(bits=64, **settings):
    return {"zygote": {"zygote": {"abi": bits, **settings}, "stop-timeout": "1h"}}


def crasher(bits=64):
    return tree.fixture("crasher.so", bits)


def run(supervisor, *argv, **options):
    return supervisor.ctl("run", "--", *argv, **options)


def crash(supervisor, bits, how, number=signal.SIGSEGV):
    assert run(supervisor, crasher(bits), how).returncode == 128 + number
    return record_of(supervisor, "crasher.so")


def wait_asleep(pid):
    """A process says where it is going a moment before its threads and its children are there."""

    def states():
        for process in pid, *procfs.descendants(pid):
            for task in glob.glob("*", root_dir=f"/proc/{process}/task"):
                yield procfs.status(task).get("State", "gone")[0]

    wait_for(lambda: set(states()) <= set("ST"), f"{pid} to sleep")


@pytest.fixture
def let_hang(boot, workdir):
    """Boots with a service "stuck", whose probe fails once it has said that it hangs."""

    def start(service, others=(), then=None):
        probe = {"command": ["/usr/bin/test", "!", "-e", workdir / "bad"], "every": "50ms"}
        stuck = {"probe": {**probe, "timeout": "1h"}, **HANGS, **service}
        supervisor = boot({**dict(others), "stuck": stuck})
        wait_for(lambda: "hanging" in supervisor.output("stuck"), "the service to hang")
        wait_asleep(supervisor.service("stuck")["pid"])
        if then:
            supervisor.kill("stuck", then)
        (workdir / "bad").touch()
        return supervisor

    return start


def python_frames(record):
    frames = re.findall(r'File ".*/app.py", line (\d+), in (.*)', "\n".join(record["backtrace"]))
    return [(function, int(line)) for line, function in frames]


@pytest.fixture
def without_tracer(workdir, monkeypatch):
    """Another installation. Returns the path at which its tracer would be."""
    prefix = workdir / "prefix"
    shutil.copytree(tree.PREFIX, prefix, symlinks=True, copy_function=link_or_copy)
    tree.switch_to(prefix, monkeypatch)
    (tree.libdir(64) / "zygote-trace").unlink()
    return tree.libdir(64) / "zygote-trace"


def link_or_copy(source, target):
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def test_a_crash_names_its_functions_in_every_thread(boot, abi):
    record = crash(boot(zygote(abi)), abi, "beside-thread")

    crashed, other = stacks(record["backtrace"])
    assert crashed[:3] == ["store_nowhere", "go_wrong", "main"] and "wait_for_ever" in other
    assert (record["signal_code"], record["fault_address"]) == ("SEGV_MAPERR", "0x1234")
    assert "overflow" not in " ".join(record["backtrace"] + record["notes"])


def test_crashes_of_other_kinds(boot, abi):
    supervisor = boot(zygote(abi))
    expected = {
        "overflow": ["descend"],
        "thread-overflow": ["descend"],
        "null-call": ["??", "go_wrong"],
        "no-descriptors": ["store_nowhere", "go_wrong"],
        "beside-exit": ["store_nowhere", "go_wrong"],
        "undumpable": ["store_nowhere", "go_wrong"],
    }
    for how, calls in expected.items():
        argv = ["run", "--name", how, "--", crasher(abi), how]
        assert supervisor.ctl(*argv, preexec_fn=few_descriptors).returncode == 128 + signal.SIGSEGV
        assert stacks(record_of(supervisor, how)["backtrace"])[0][: len(calls)] == calls

    record = crash(supervisor, abi, "abort", signal.SIGABRT)
    assert has_calls(stacks(record["backtrace"])[0], "abort", "go_wrong", "main")


def crash_as(supervisor, name, *argv):
    supervisor.ctl("run", "--name", name, "--", *argv)
    return record_of(supervisor, name)


@pytest.mark.parametrize("how", ["assert", "blocked-assert"])
def test_the_c_librarys_own_abort_shows_who_led_to_it(boot, abi, how):
    record = crash_as(boot(zygote(abi)), how, crasher(abi), how)

    stack = stacks(record["backtrace"])[0]
    assert record["signal"] == "SIGABRT" and has_calls(stack, "go_wrong", "main")
    assert "abort" in stack and "not reached" not in "".join(record["backtrace"])


def test_a_blocked_signal_is_named_as_a_reason_for_no_frames(boot):
    record = crash(boot(zygote()), 64, "blocked-fault")

    assert not record["backtrace"] and "blocks the signal" in " ".join(record["notes"])


def test_only_the_same_crash_is_a_repeat(boot):
    supervisor = boot(zygote())

    for count, how in enumerate(["fault", "null-call", "fault", "null-call", "abort"], 1):
        run(supervisor, crasher(), how)
        records = supervisor.wait_crashes(count)

    assert [each.get("first") for each in records] == [None, None, 1, 2, None]
    assert [each.get("loop") for each in records] == [None, 1, 1, 1, 1]
    assert "repeat 1 of record 2" in supervisor.ctl("crashes", 4).stdout
    assert "repeat" not in supervisor.ctl("crashes", 2).stdout


@pytest.mark.parametrize("name", ["SEGV", "KILL"])
def test_an_operators_signal_is_put_down_to_the_operator(boot, name):
    supervisor = boot(zygote())

    supervisor.ctl("kill", "--signal", name, "zygote", check=True)

    notes = " ".join(record_of(supervisor, "zygote")["notes"])
    assert f"An operator, user {os.getuid()}, sent it SIG{name}" in notes
    assert "sent by process" not in notes


@pytest.mark.parametrize("how", ["overflow", "thread-overflow", "mutual-overflow"])
def test_an_overflow_is_named_and_shows_who_began_it(boot, abi, how):
    def small_stack():
        resource.setrlimit(resource.RLIMIT_STACK, (1 << 20, 1 << 20))

    supervisor = boot(zygote(abi), preexec_fn=small_stack)
    run(supervisor, crasher(abi), how, preexec_fn=small_stack)

    record = record_of(supervisor, "crasher.so")
    assert record["backtrace"][0].endswith("which crashed of a stack overflow:")
    assert "stack overflow" in " ".join(record["notes"])
    assert "go_wrong" in stacks(record["backtrace"])[0][:5]
    cycle = "2 frames " if how == "mutual-overflow" else ""
    assert re.search(rf"and the same {cycle}\d{{3,}} more times", "\n".join(record["backtrace"]))


def few_descriptors():
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))


def test_a_zygote_and_a_service_forked_from_it(boot, abi):
    forked = {"forked-by": "zygote", "command": [crasher(abi)], **HANGS}
    supervisor = boot({**zygote(abi), "forked": {**forked, "user": NOBODY, "disabled": True}})

    supervisor.ctl("start", "forked")
    assert stacks(record_of(supervisor, "forked")["backtrace"])[0][0] == "store_nowhere"

    for starts in (1, 2):
        wait_asleep(supervisor.wait_state("zygote", "running", starts)["pid"])
        pid = supervisor.kill("zygote", signal.SIGBUS)
        record = wait_for(lambda: (it := record_of(supervisor, "zygote"))["pid"] == pid and it)
        assert "loop_step" in stacks(record["backtrace"])[0]
        assert f"The signal was sent by process {os.getpid()} of user 0." in record["notes"]


def test_the_crash_of_an_apps_child_is_logged(boot):
    supervisor = boot(zygote())

    assert run(supervisor, crasher(), "child").returncode == signal.SIGSEGV

    supervisor.wait_log("store_nowhere")
    assert stacks(supervisor.output("zygote"))[0][:2] == ["store_nowhere", "go_wrong"]


def test_the_frames_of_an_app_wait_until_its_zygote_has_reported_it(boot, clock, workdir):
    supervisor = boot(zygote(), env=clock.environment)
    gate = apps.Gate(workdir)
    with Client(supervisor.socket("zygote")) as client:
        client.send_extended("--runtime-args", "--nice-name=app", gate.option, apps.probe(64))
        gate.wait_reached()
        parent = supervisor.kill("zygote", signal.SIGSTOP)
        wait_for(lambda: procfs.is_stopped(parent))
        gate.open()
        (pid,) = procfs.children(parent)
        wait_asleep(pid)

        os.kill(pid, signal.SIGSEGV)
        apps.wait_gone(pid)
        for _ in range(3):
            clock.advance(supervisor, 3)
        os.kill(parent, signal.SIGCONT)

        assert "main" in stacks(record_of(supervisor, "app")["backtrace"])[0]


def test_an_apps_own_handlers_come_first(boot, abi):
    supervisor = boot(zygote(abi))

    assert run(supervisor, crasher(abi), "own-handler").returncode == 42

    result = run(supervisor, crasher(abi), "chained-handler")
    assert (result.returncode, result.stdout) == (128 + signal.SIGSEGV, "handled\n")
    assert "store_nowhere" in stacks(record_of(supervisor, "crasher.so")["backtrace"])[0]


def test_a_filter_that_would_kill_the_handler_leaves_the_status_alone(boot, workdir):
    (workdir / "strict").write_text("default allow\nkill rt_tgsigqueueinfo\n")
    strict = {"forked-by": "zygote", "command": [crasher()], "seccomp": workdir / "strict"}
    supervisor = boot({**zygote(), "strict": {**strict, "restart": "never", "disabled": True}})

    supervisor.ctl("start", "strict")

    for record in (record_of(supervisor, "strict"), crash(supervisor, 64, "own-filter")):
        assert "SIGSEGV" in record["reason"] and not record["backtrace"]
        assert "seccomp" in " ".join(record["notes"])


def test_the_core_is_that_of_a_direct_run(boot, workdir):
    if Path("/proc/sys/kernel/core_pattern").read_text() != "core\n":
        pytest.skip("cores are not written to the working directory here")

    def allow_cores():
        resource.setrlimit(resource.RLIMIT_CORE, (resource.RLIM_INFINITY,) * 2)

    supervisor = boot(zygote(), preexec_fn=allow_cores)
    run(supervisor, crasher(), cwd=workdir, preexec_fn=allow_cores)

    assert stacks(record_of(supervisor, "crasher.so")["backtrace"])[0][0] == "store_nowhere"
    (core,) = workdir.glob("core*")
    notes = subprocess.check_output(["eu-readelf", "--notes", core], text=True)
    assert "si_signo: 11, si_errno: 0, si_code: 1" in notes and "fault address: 0x1234" in notes
    frames = subprocess.run(["eu-stack", "--core", core], capture_output=True, text=True, env={})
    assert re.search(r"^#0 .* store_nowhere", frames.stdout, re.MULTILINE)


def test_python_frames_of_a_crash(boot, workdir, abi):
    (workdir / "app.py").write_text(PYTHON_APP)
    supervisor = boot(zygote(abi, runtimes=["python"]))

    assert run(supervisor, workdir / "app.py", "crash").returncode == 128 + signal.SIGSEGV

    frames = python_frames(record_of(supervisor, "app.py"))
    assert frames[:2] == [("größe", 7), ("<module>", 11)] and frames[2][0] == "bystander"


def test_python_sees_no_handler_and_faulthandler_still_speaks(boot):
    supervisor = boot(zygote(runtimes=["python"]))
    code = (
        "import ctypes, faulthandler, signal;"
        "print([signal.getsignal(n) for n in (4, 5, 6, 7, 8, 11, 31)], flush=True);"
        "faulthandler.enable(all_threads=False); ctypes.string_at(8)"
    )
    direct = subprocess.run(["/usr/bin/python3", "-c", code], capture_output=True, text=True)

    ours = supervisor.ctl("run", "--name", "app", "--", "/usr/bin/python3", "-c", code)

    assert (ours.returncode, ours.stdout) == (128 - direct.returncode, direct.stdout)
    assert ours.stderr.splitlines()[:5] == direct.stderr.splitlines()[:5]
    assert any("in string_at" in line for line in record_of(supervisor, "app")["backtrace"])


def test_every_thread_and_child_of_a_service_that_hangs(let_hang, abi):
    command = ["/bin/sh", "-c", f"{tree.fixture('crasher', abi)} hang; exit"]
    record = record_of(let_hang({"command": command, "user": NOBODY}), "stuck")

    shell, first, second = stacks(record["backtrace"])
    assert shell and has_calls(first, "wait_for_ever", "go_wrong", "main")
    assert "wait_for_ever" in second


def test_a_worker_that_is_stopped_shows_below_its_master(let_hang):
    worker = "/bin/sh -c 'echo pid $$; kill -STOP $$' &"
    stopped = "until grep -q 'State:.T' /proc/$!/status; do :; done"
    supervisor = let_hang({"command": ["/bin/sh", "-c", f"{worker} {stopped}; echo hanging; wait"]})

    record = record_of(supervisor, "stuck")

    lines, pid = record["backtrace"], record["last_lines"][0].split()[1]
    assert lines[lines.index(f"process {pid}:") + 1].startswith(f"thread {pid} ")
    assert "state T" in lines[lines.index(f"  process {pid}:") + 1]


def test_a_service_that_is_stopped(let_hang):
    supervisor = let_hang({"command": [tree.fixture("crasher"), "hang"]}, then=signal.SIGSTOP)

    assert has_calls(stacks(record_of(supervisor, "stuck")["backtrace"])[0], "go_wrong", "main")


def test_python_frames_of_an_executed_service_whose_watchdog_expires(boot, workdir):
    (workdir / "app.py").write_text(PYTHON_APP)
    service = {"command": ["/usr/bin/python3", workdir / "app.py"], "watchdog": "1h", **HANGS}

    record = record_of(boot({"stuck": service}), "stuck")

    assert python_frames(record)[:2] == [("größe", 7), ("<module>", 11)]


def hang_in_a_crowd(let_hang, workdir, kind):
    """The text up to the closing sections, and how many threads it has stacks for."""
    (workdir / "app.py").write_text(PYTHON_CROWD)
    service = {"command": ["/usr/bin/python3", workdir / "app.py", kind, "40"]}
    lines = record_of(let_hang(service), "stuck")["backtrace"]

    files = lines.index("files:")
    assert "wait channel" in lines[lines.index("in the kernel, when it fell silent:", files) + 1]
    text = "\n".join(lines[:files])
    shared = re.findall(r"(\d+) threads have this stack", text)
    return text, len(stacks(lines)) + sum(int(count) - 1 for count in shared)


def test_threads_with_one_stack_leave_room_for_the_one_that_differs(let_hang, workdir):
    text, n_shown = hang_in_a_crowd(let_hang, workdir, "alike")

    assert n_shown == 42 and "left out" not in text
    assert re.search(r"and the same 2 frames \d{2,} more times\n(.*\n){0,6}.* in differs", text)


def test_threads_that_find_no_room_are_counted(let_hang, workdir):
    text, n_shown = hang_in_a_crowd(let_hang, workdir, "unlike")

    assert text.endswith(f"(threads left out for lack of room: {42 - n_shown})")


@pytest.mark.slow
def test_a_java_deadlock_comes_before_a_crowd_of_idle_threads(let_hang, workdir):
    (workdir / "Knot.java").write_text(JAVA_DEADLOCK)
    subprocess.run([JDK / "bin/javac", "Knot.java"], cwd=workdir, check=True, capture_output=True)
    supervisor = let_hang({"command": [JDK / "bin/java", "-cp", workdir, "Knot"]})

    lines = record_of(supervisor, "stuck")["backtrace"]

    assert lines[lines.index("Java threads:") + 1] == "  Found one Java-level deadlock:"
    names = re.findall(r'^  "(.*)" #', "\n".join(lines), re.MULTILINE)
    assert names[:3] == ["left", "right", "victim"]
    assert any(line.startswith("  400 threads have this stack") for line in lines)
    assert "files:" in lines and "in the kernel, when it fell silent:" in lines


@pytest.mark.slow
def test_java_threads_of_a_hang_and_frames_of_a_crash(let_hang, workdir):
    (workdir / "Stuck.java").write_text(JAVA_APP)
    subprocess.run([JDK / "bin/javac", "Stuck.java"], cwd=workdir, check=True, capture_output=True)
    service = {"forked-by": "zygote", "command": ["Stuck"], "user": NOBODY}
    service["environment"] = {"CLASSPATH": workdir}
    supervisor = let_hang(service, zygote(runtimes=["java"]))

    record = record_of(supervisor, "stuck")
    assert "    at Stuck.dawdle(Stuck.java:9)" in record["backtrace"]
    assert not list(Path("/tmp").glob(f".*_pid{record['pid']}"))

    result = supervisor.ctl("run", "--name", "app", "--", "Stuck", "crash", cwd=workdir)
    assert result.returncode == 128 + signal.SIGABRT
    assert any("Stuck.crash()" in line for line in record_of(supervisor, "app")["backtrace"])


def test_an_executed_program_is_left_to_the_system(boot):
    service = {"command": [tree.fixture("crasher")], "restart": "never", "disabled": True}
    supervisor = boot({"executed": service})

    supervisor.ctl("start", "executed")

    record = record_of(supervisor, "executed")
    assert not record["backtrace"]
    assert f"coredumpctl info {record['pid']}" in " ".join(record["notes"])


def test_emulation_is_named_as_the_reason(refuse_32_bit, boot):
    record = crash(boot(zygote(32)), 32, "fault")

    assert not record["backtrace"] and "--emulate" in " ".join(record["notes"])


@pytest.mark.parametrize(
    "script, reason",
    [(None, "No such file"), ("kill -KILL $$", "SIGKILL"), ("exec /bin/sleep 1d", "it got stuck")],
    ids=["missing", "killed", "stuck"],
)
def test_a_tracer_that_fails_changes_no_ending(without_tracer, let_hang, script, reason):
    if script:
        without_tracer.write_text(f"#!/bin/sh\n{script}\n")
        without_tracer.chmod(0o755)
    service = {"command": [tree.fixture("crasher"), "hang"]}
    supervisor = let_hang(service, zygote())

    record_of(supervisor, "stuck")
    supervisor.wait_state("stuck", "failed")
    assert reason in " ".join(crash(supervisor, 64, "fault")["notes"])


@pytest.fixture
def busy_tracer(without_tracer, workdir):
    """One that never ends, and never rests. Returns the file that it writes its pid to."""
    without_tracer.write_text(f"#!/bin/sh\necho $$ >{workdir}/tracing; while :; do :; done\n")
    without_tracer.chmod(0o755)
    return workdir / "tracing"


def test_a_busy_tracer_gets_half_of_a_services_stop_timeout(busy_tracer, boot):
    forked = {"forked-by": "zygote", "command": [crasher()], "restart": "never", "disabled": True}
    supervisor = boot({**zygote(), "forked": {**forked, "stop-timeout": "2400ms"}})

    supervisor.ctl("start", "forked")

    record = record_of(supervisor, "forked")
    assert record["signal"] == "SIGSEGV"
    assert "not done within 1.2s" in " ".join(record["notes"])


def test_a_tracer_is_given_up_once_its_process_is_killed(busy_tracer, boot):
    supervisor = boot(zygote())
    with Client(supervisor.socket("zygote")) as client:
        pid = client.spawn("--nice-name=app", str(crasher()))
    wait_for(lambda: supervisor.apps() and busy_tracer.exists())
    # Its end is then not reported, as it is not while a real tracer holds it.
    supervisor.kill("zygote", signal.SIGSTOP)
    tracer = int(wait_for(busy_tracer.read_text))

    os.kill(pid, signal.SIGKILL)

    apps.wait_gone(tracer)
    supervisor.kill("zygote", signal.SIGCONT)
    assert "the process was killed meanwhile" in " ".join(record_of(supervisor, "app")["notes"])


def test_the_tracer_unwinds_with_no_more_rights_than_the_process():
    """It is looked at while a full pipe holds up its first line."""
    ids = {"user": NOBODY, "group": NOBODY, "extra_groups": [7]}
    process = subprocess.Popen([tree.fixture("crasher"), "hang"], stdout=subprocess.PIPE, **ids)
    report, its_end = os.pipe()
    pidfd = os.pidfd_open(process.pid)
    os.write(its_end, b"\n" * fcntl.fcntl(its_end, fcntl.F_GETPIPE_SZ))
    process.stdout.readline()
    script = f'exec "$0" hang {process.pid} 30000000 3>&1 4<&0'
    command = ["/bin/sh", "-c", script, tree.libdir(64) / "zygote-trace"]
    tracer = subprocess.Popen(command, stdin=pidfd, stdout=its_end)
    try:
        wait_for(lambda: procfs.status(tracer.pid)["Seccomp"] == "2", "its filter")
        assert apps.ids(tracer.pid) == (NOBODY, NOBODY, [7])
        assert not any(apps.capabilities(tracer.pid).values())
        assert procfs.status(process.pid)["TracerPid"] == str(tracer.pid)

        tracer.kill()
        wait_for(lambda: procfs.status(process.pid)["State"][0] == "S", "the process to go on")
    finally:
        for each in (tracer, process):
            each.kill()
            each.communicate()
        for fd in (report, its_end, pidfd):
            os.close(fd)


def test_no_debuginfod_server_is_asked(boot, workdir):
    stripped = workdir / "crasher.so"
    subprocess.run(["strip", "-o", stripped, crasher()], check=True)
    with socket.create_server(("127.0.0.1", 0)) as server:
        environment = {**os.environ, "DEBUGINFOD_URLS": "http://%s:%d" % server.getsockname()}
        supervisor = boot(zygote(), env=environment)

        run(supervisor, stripped, env=environment)

        assert stacks(record_of(supervisor, "crasher.so")["backtrace"])[0][0] == "??"
        assert not select.select([server], [], [], 0)[0]


def test_a_stranger_gets_no_tracer(boot):
    supervisor = boot(zygote())
    address = supervisor.environment("zygote")["ZYGOTE_TRACE_SOCKET"]

    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as stranger:
        stranger.connect(address.replace("@", "\0"))
        assert stranger.recv(4) == b""
