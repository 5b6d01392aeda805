"""Java VMs that wait for a request: what they give beside the java command, and to whom."""

import os
import shutil
import signal
from pathlib import Path

import pytest

from harness import procfs, tree
from harness.java import JAVA, JDK, built
from harness.preloading import complete, outcome, preloaded
from harness.terminal import Terminal
from harness.waiting import wait_for
from harness.zygote import Client

ENVIRONMENT = {"PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"}
DEBIAN_JAR = "/usr/share/java/maven3-artifact.jar"
JAVAC = "com.sun.tools.javac.Main"
DONE = "; echo done $?\n"
ALICE, BOB = 80001, 80002
ROOMY = {"pool-memory": "4G"}  # for a sanitizer's shadow and quarantine


@pytest.fixture(scope="module")
def programs():
    with built("probe.Probe", "configurer.Configurer", "processor.Processor") as directory:
        yield directory


@pytest.fixture(scope="module")
def probe(programs):
    return ["-cp", programs / "probe.jar", "probe.Probe"]


@pytest.fixture(scope="module")
def zygote(programs, probe):
    classes = programs / "classes"
    assert complete([JAVA, f"-XX:DumpLoadedClassList={classes}", *probe, "show"]).returncode == 0
    settings = {"pool": 1, "java": ROOMY | {"pool": 2}, "preload": {"java-classes": [classes]}}
    with preloaded(64, settings) as started:
        yield started


def waiting_vms(zygote):
    def waits(pid):
        try:
            return Path(f"/proc/{pid}/comm").read_text() == "spare-vm\n"
        except OSError:
            return False

    return set(filter(waits, procfs.children(zygote.status()["pid"])))


def wait_count(zygote, count):
    wait_for(lambda: zygote.status()["facts"].get("java-pool") == str(count))
    wait_for(lambda: len(waiting_vms(zygote)) == count)
    return waiting_vms(zygote)


def wait_verdict(zygote, *argv, **options):
    """After one run, what the next would be told once the VM has started or failed to."""
    zygote.run(*argv, **options)

    def verdict():
        text = zygote.explain(*argv, **options)
        return "vm-not-ready" not in text and text

    return wait_for(verdict)


def warm(zygote, *argv, **options):
    verdict = wait_verdict(zygote, *argv, **options)
    assert verdict == "preloaded: it runs in a VM that is already started\n"


def run_warm(zygote, *argv, **options):
    before = zygote.status()["slow_starts"], waiting_vms(zygote)
    result = zygote.run(*argv, **options)
    assert zygote.status()["slow_starts"] == before[0] and before[1] - waiting_vms(zygote)
    return result


def assert_as_java(zygote, *argv, **options):
    expected = complete([JAVA, *argv], **options)
    assert outcome(run_warm(zygote, *argv, **options)) == outcome(expected)
    return expected


@pytest.mark.parametrize(
    "action, status", [("show", 0), ("exit", 7), ("throw", 1), ("terminate", 143)]
)
def test_the_request_is_its_own(zygote, probe, action, status):
    warm(zygote, "-Dmode=x", *probe, "exit", env=ENVIRONMENT | {"WORD": "old", "GONE": "1"})
    options = {"env": ENVIRONMENT | {"WORD": "new"}, "input": b"in\n"}
    result = assert_as_java(zygote, "-Dmode=x", *probe, action, "", "é", **options)
    assert result.returncode == status and result.stdout.startswith(b"initialised with new\n")


def test_listed_classes_of_the_jdk_are_initialised_ahead(zygote, probe):
    argv = ["--add-exports=java.base/jdk.internal.misc=ALL-UNNAMED", *probe]
    question = ["is-due", "java.util.logging.LogManager"]
    warm(zygote, *argv, "exit")
    assert complete([JAVA, *argv, *question]).stdout.endswith(b"true\n")
    assert run_warm(zygote, *argv, *question).stdout.endswith(b"false\n")


def test_commands_are_sought_on_the_path_of_the_request(zygote, programs, probe, workdir):
    assert "java/lang/ProcessImpl" in (programs / "classes").read_text()
    (workdir / "own-env").symlink_to("/usr/bin/printenv")
    warm(zygote, *probe, "exit", env=ENVIRONMENT)
    env = ENVIRONMENT | {"PATH": str(workdir)}
    assert b"WORD=changed" in assert_as_java(zygote, *probe, "spawn", "own-env", env=env).stdout


def test_what_the_vm_said_as_it_started_is_passed_on(zygote, programs):
    env = ENVIRONMENT | {"JDK_JAVA_OPTIONS": "-Dmode='a b'", "JAVA_TOOL_OPTIONS": "-Xmx64m"}
    argv = ["-jar", programs / "probe.jar", "show"]
    warm(zygote, *argv, env=env)
    assert assert_as_java(zygote, *argv, env=env).stderr.count(b"Picked up") == 2


def test_any_other_request_starts_its_own_vm(zygote, probe, workdir):
    warm(zygote, *probe, "exit", env=ENVIRONMENT)

    def explain(*before, options=(), **more):
        command = [*before, *zygote.command[:-1], "--explain", *options, "--", *probe, "exit"]
        return complete(command, **{"env": ENVIRONMENT, **more}).stdout.decode().split(":")[0]

    assert explain("env", "OTHER=1") == "preloaded"
    others = [
        explain(cwd=workdir),
        explain(umask=0o027),
        explain("prlimit", "--nofile=500"),
        explain("chrt", "--batch", "0"),
        explain("setpriv", "--groups=7"),
        explain("setpriv", "--regid=7", "--keep-groups"),
        explain("env", "TZ=Asia/Tokyo"),
        explain("env", "LANG=C"),
        explain("env", "JDK_JAVA_OPTIONS=-ea"),
        explain(options=["--name", "other"]),
    ]
    assert others == ["fresh (no-waiting-vm)"] * len(others)
    assert "no-waiting-vm" in zygote.explain("-Dmode=y", *probe, env=ENVIRONMENT)


def test_an_app_that_sets_a_property_is_not_too_late(zygote, programs):
    assert "java/util/logging/LogManager" in (programs / "classes").read_text()
    argv = ["-jar", programs / "configurer.jar"]
    warm(zygote, *argv)
    assert assert_as_java(zygote, *argv).stdout == b"configurer.Configurer$Manager\n"


@pytest.mark.slow
def test_javac_finds_the_same_errors(zygote, workdir):
    (workdir / "Bad.java").write_text("class Bad { int x = y; }")
    warm(zygote, JAVAC, "--version", cwd=workdir)
    expected = complete([JDK / "bin/javac", "Bad.java"], cwd=workdir)
    assert outcome(run_warm(zygote, JAVAC, "Bad.java", cwd=workdir)) == outcome(expected)
    assert expected.returncode == 1


@pytest.mark.slow
def test_javac_writes_the_same_classes(zygote, programs, workdir):
    source = tree.SOURCE / "tests/fixtures/java/Probe.java"
    warm(zygote, JAVAC, "--version", cwd=workdir)
    result = run_warm(zygote, JAVAC, "-d", "out", source, cwd=workdir)
    assert outcome(result) == (b"", b"", 0)
    made = "probe/Probe.class"
    assert (workdir / "out" / made).read_bytes() == (programs / made).read_bytes()


def has_loaded(zygote, directory, name):
    """Of the VM that waits there."""
    pid = next(p for p in waiting_vms(zygote) if Path(f"/proc/{p}/cwd").resolve() == directory)
    return name.encode() in complete([JDK / "bin/jcmd", str(pid), "VM.class_hierarchy"]).stdout


@pytest.mark.slow
def test_javac_has_rehearsed_and_a_processor_cannot_tell(zygote, programs, workdir):
    (workdir / "Own.java").write_text("class Own {}")
    shutil.copytree(programs / "configurer", workdir / "configurer")
    env = ENVIRONMENT | {"CLASSPATH": f".:{programs / 'processor.jar'}"}
    warm(zygote, JAVAC, "--version", cwd=workdir, env=env)
    assert has_loaded(zygote, workdir, "com.sun.tools.javac.jvm.Gen")

    argv = [JAVAC, "-proc:only", "-processor", "processor.Processor", "Own.java"]
    result = assert_as_java(zygote, *argv, cwd=workdir, env=env | {"WORD": "new"})
    assert result.stdout.startswith(b"new [Own]\nnull\nnull\nprocessor.Processor$Manager\n")


@pytest.mark.slow
@pytest.mark.parametrize("is_jar", [False, True])
def test_a_provider_on_the_class_path_is_not_run_early(programs, workdir, is_jar):
    """This one is missing, so a rehearsal that looked for it would fail."""
    (workdir / "own/META-INF/services").mkdir(parents=True)
    (workdir / "own/META-INF/services/com.sun.source.util.Plugin").write_text("no.Such\n")
    entry = workdir / "own"
    if is_jar:
        entry = shutil.make_archive(entry, "zip", entry)
    with preloaded(64, {"java": ROOMY | {"pool": 1}}) as zygote:
        warm(zygote, "-cp", entry, JAVAC, "--version", cwd=workdir)
        assert has_loaded(zygote, workdir, JAVAC)
        assert not has_loaded(zygote, workdir, "com.sun.tools.javac.api")
        assert "will initialise no classes" not in zygote.supervisor.log()


def test_a_jar_from_debian(zygote):
    warm(zygote, "-jar", DEBIAN_JAR)
    assert b"1.2 < 1.10" in assert_as_java(zygote, "-jar", DEBIAN_JAR, "1.2", "1.10").stdout


def test_further_descriptors_keep_their_numbers(zygote, probe, workdir):
    (workdir / "old").write_text("old")
    (workdir / "new").write_text("new")

    def run(name, *options):
        command = [*zygote.command[:-1], *options, "--", *probe, "read", "/dev/fd/3"]
        return complete(["sh", "-c", f'exec "$@" 3<{workdir / name}', "sh", *command]).stdout

    assert run("old").endswith(b"old")
    wait_for(lambda: run("old", "--explain").startswith(b"preloaded"))
    before = zygote.status()["slow_starts"]
    assert run("new").endswith(b"new") and zygote.status()["slow_starts"] == before


def test_on_a_terminal(zygote, probe):
    def command(*options):
        return " ".join(map(str, [*zygote.command[:-1], *options, "--", *probe]))

    def type_when_warm(line, then):
        wait_for(lambda: "preloaded" in terminal.type(command("--explain") + DONE, then="done 0"))
        return terminal.type(line, then)

    terminal = Terminal()
    try:
        terminal.type(command() + " exit" + DONE, then="done 7")
        before = zygote.status()["slow_starts"]
        type_when_warm(command() + " ask" + DONE, then="word")
        assert "got typed" in terminal.type("typed\n", then="done 0")
        type_when_warm(command() + " ask\n", then="word")
        terminal.type("\x03", then=">")
        terminal.type("echo done $?\n", then="done 130")
        assert zygote.status()["slow_starts"] == before
    finally:
        terminal.close()


@pytest.mark.parametrize("change", ["jar", "class", "new jar", "directory", "command"])
@pytest.mark.slow
def test_a_vm_that_is_out_of_date_steps_aside(zygote, programs, workdir, change):
    here = workdir / "here"
    shutil.copytree(programs / "probe", here / "classes/probe")
    (here / "lib").mkdir()
    shutil.copy(programs / "configurer.jar", here / "lib/a.jar")
    argv = ["-cp", "lib/*:classes", "probe.Probe", "show"]
    options = {"env": ENVIRONMENT | {"PATH": f"{workdir}:/usr/bin"}, "cwd": here}
    if change == "command":
        argv, options["env"]["CLASSPATH"] = argv[2:], "classes"
    warm(zygote, *argv, **options)

    direct = [JAVA, *argv]
    if change == "jar":
        shutil.copy(programs / "probe.jar", here / "lib/a.jar")
    elif change == "new jar":
        (here / "lib/a.jar").rename(here / "lib/b.jar")
    elif change == "class":
        path = here / "classes/probe/Probe.class"
        path.write_bytes(path.read_bytes().replace(b"initialised", b"INITIALISED"))
    elif change == "directory":
        options["cwd"] = here.rename(workdir / "there")
    else:
        (workdir / "probe.Probe").symlink_to("/bin/echo")
        direct = argv

    before = zygote.status()["slow_starts"].get("vm-out-of-date", 0)
    assert outcome(zygote.run(*argv, **options)) == outcome(complete(direct, **options))
    assert zygote.status()["slow_starts"].get("vm-out-of-date", 0) == before + (change != "command")


def test_an_option_that_acts_at_the_start_does_so_once(zygote, probe, workdir):
    verdict = wait_verdict(zygote, f"-Xlog:gc:file={workdir}/gc-%p.log", *probe, "exit")
    assert "vm-cannot-wait" in verdict and "-Xlog may act" in verdict
    assert len(list(workdir.glob("gc-*.log"))) == 1


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM])
def test_a_vm_that_is_lost_loses_no_request(zygote, probe, number):
    warm(zygote, *probe, "exit")
    for pid in waiting_vms(zygote):
        os.kill(pid, number)
    assert zygote.run(*probe, "exit").returncode == 7
    warm(zygote, *probe, "exit")


def test_a_waiting_vm_does_not_linger_over_sigterm(zygote, probe):
    warm(zygote, *probe, "exit")
    caught = [int(procfs.status(pid)["SigCgt"], 16) for pid in waiting_vms(zygote)]
    assert any(not mask & 1 << signal.SIGTERM - 1 for mask in caught)


@pytest.mark.parametrize(
    "name, why",
    [
        ("sun.reflect.misc.Trampoline", "cannot be initialised"),
        pytest.param("java.awt.Color", "has read the environment", marks=pytest.mark.slow),
    ],
)
def test_an_initialiser_that_would_show_is_left_to_the_app(probe, workdir, name, why):
    (workdir / "classes").write_text(name)
    settings = {"java": ROOMY | {"pool": 1}, "preload": {"java-classes": [workdir / "classes"]}}
    with preloaded(64, settings) as zygote:
        warm(zygote, *probe, "exit")
        zygote.supervisor.wait_log("will initialise no classes")
        assert why in zygote.supervisor.log()
        assert_as_java(zygote, *probe, "show")


def test_memory_and_time_are_bounded(probe):
    with preloaded(64, {"java": {"pool": 1, "pool-memory": "1M"}}) as zygote:
        assert "above pool-memory" in wait_verdict(zygote, *probe, "exit")
        zygote.supervisor.wait_log("will initialise no classes: it would hold")
        wait_for(lambda: not procfs.children(zygote.status()["pid"]))
    with preloaded(64, {"java": ROOMY | {"pool": 1, "pool-idle": "1ms"}}) as zygote:
        zygote.run(*probe, "exit")
        wait_for(lambda: zygote.status()["facts"].get("java-pool") == "0")
        wait_for(lambda: not procfs.children(zygote.status()["pid"]))


def run_as(zygote, uid, *arguments):
    with Client(zygote.supervisor.socket("zygote"), uid=uid) as client:
        assert client.run(*map(str, arguments), "exit").returncode == 7


def owners(pids):
    return sorted(int(procfs.status(pid)["Uid"].split()[0]) for pid in pids)


def test_users_share_the_pool_evenly(probe):
    with preloaded(64, {"java": ROOMY | {"pool": 2}}) as zygote:
        for mode in "ab":
            run_as(zygote, ALICE, f"-Dmode={mode}", *probe)
        assert owners(wait_count(zygote, 2)) == [ALICE, ALICE]
        run_as(zygote, BOB, "-Dmode=b", *probe)
        assert zygote.status()["slow_starts"] == {"no-waiting-vm": 3}
        wait_for(lambda: owners(waiting_vms(zygote)) == [ALICE, BOB])
        (bobs,) = (pid for pid in wait_count(zygote, 2) if owners([pid]) == [BOB])

        for mode in "cd":
            run_as(zygote, ALICE, f"-Dmode={mode}", *probe)
        assert bobs in wait_count(zygote, 2)
        assert "java-pool-full" in zygote.explain(*probe)
        threads = os.listdir(f"/proc/{bobs}/task")
        assert len(threads) > 5 and set(owners(threads)) == {BOB}


def holds(pid, text):
    with open(f"/proc/{pid}/maps") as maps, open(f"/proc/{pid}/mem", "rb", 0) as memory:
        for line in maps:
            start, end = (int(each, 16) for each in line.split()[0].split("-"))
            if line.split()[1] == "rw-p" and end - start < 16 << 20:
                memory.seek(start)
                if text.encode() in memory.read(end - start):
                    return True
    return False


@pytest.mark.unsanitized  # its heap is too large to search
def test_a_vm_holds_nothing_of_other_requests(probe):
    with preloaded(64, {"java": {"pool": 2}}) as zygote:
        with Client(zygote.supervisor.socket("zygote"), uid=ALICE) as client:
            argv = ["-Dmode=option-secret", *map(str, probe), "exit", "argument-secret"]
            assert client.run("--env=WORD=variable-secret", *argv).returncode == 7
        (alices,) = wait_count(zygote, 1)
        run_as(zygote, BOB, *probe)
        (bobs,) = wait_count(zygote, 2) - {alices}

        assert holds(alices, "option-secret") and not holds(bobs, "option-secret")
        for pid in alices, bobs:
            assert not holds(pid, "argument-secret") and not holds(pid, "variable-secret")


def test_a_service_restarts_in_a_vm_that_ends_with_its_zygote(probe):
    service = {
        "forked-by": "zygote",
        "command": [*probe, "serve"],
        "environment": {"WORD": "mine"},
        "user": "80000",
        "group": "80000",
        "ready": "notify",
        "sockets": {"own": {}},
    }
    cascade = {"forked-by": "zygote", "command": ["sleep", "infinity"]}
    services = {"app": service, "cascade": cascade | {"on-restart": ["restart zygote"]}}
    settings = {"java": ROOMY | {"pool": 1}, "warm-restart": True}
    with preloaded(64, settings, services=services) as zygote:
        supervisor = zygote.supervisor

        def look(pid):
            variables = procfs.environment(pid)
            assert variables.pop("LISTEN_PID") == str(pid) and variables.pop("NOTIFY_SOCKET")
            names = [Path(f"/proc/{pid}/{name}").read_text() for name in ("cmdline", "cgroup")]
            return variables, names, os.readlink(f"/proc/{pid}/fd/3")

        first = look(supervisor.wait_state("app", "running")["pid"])
        (vm,) = wait_count(zygote, 1)
        supervisor.kill("app")
        assert supervisor.wait_state("app", "running", starts=2)["pid"] == vm
        assert look(vm) == first
        wait_for(lambda: supervisor.log().count("initialised with mine") == 2)

        (vm,) = wait_count(zygote, 1)
        supervisor.kill("cascade")
        assert supervisor.wait_state("zygote", "running", starts=2)["warm"]
        assert not procfs.is_alive(vm)
        supervisor.wait_state("app", "running", starts=3)

        (vm,) = wait_count(zygote, 1)
        supervisor.kill("zygote")
        wait_for(lambda: not procfs.is_alive(vm))
