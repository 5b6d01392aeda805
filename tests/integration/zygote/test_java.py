"""Java apps from a zygote, beside the java command, and the class-data archive."""

import os
import shutil
import subprocess

import pytest

from harness import procfs, tree
from harness.java import JAVA, JDK, built
from harness.preloading import complete, outcome, preloaded, run_alone

CLASSES = "# As Android writes it.\nexample.App\n[Ljava.lang.String;\nandroid.os.Absent\n"
CLASSES += "".join(f"android.os.Absent{n}\n" for n in range(2000))


@pytest.fixture(scope="module")
def jar():
    with built("example.App") as directory:
        yield directory / "app.jar"


@pytest.fixture(scope="module")
def zygote():
    with preloaded(64, {"runtimes": ["java"], "pool": 1}) as started:
        yield started


@pytest.mark.parametrize("action", ["show", "exit", "throw"])
def test_as_the_java_command(zygote, jar, action):
    argv = ["-cp", f"{jar.parent}/*", "-Dmode=x", "example.App", action, "", "é"]
    argv = ["--add-opens", "java.base/java.lang=ALL-UNNAMED", *argv]
    options = {"env": {"LANG": "C.UTF-8", "CLASSPATH": "/overridden"}, "input": b"in\n"}
    expected = complete([JAVA, *argv], **options)
    result = zygote.run(*argv, **options)
    assert expected.returncode == {"show": 0, "exit": 7, "throw": 1}[action]
    assert (result.returncode, result.stdout) == (expected.returncode, expected.stdout)
    assert result.stderr == expected.stderr


@pytest.mark.parametrize(
    "argv",
    [
        ["-jar", "app.jar", "show"],
        ["-cp", "app.jar", "example/App", "exit"],
        ["-m", "jdk.compiler/com.sun.tools.javac.Main", "--version"],
        ["example.App$NotStatic"],
        ["--enable-preview", "example.App$NotStatic"],
        ["example.App$Heir"],
        ["java.lang.String"],
        ["-jar", "none.jar"],
        ["-noverify", "-mx64m", "-ss2m", "example.App", "exit"],
    ],
    ids=" ".join,
)
def test_main_is_found_as_by_the_java_command(zygote, jar, argv):
    expected = complete([JAVA, *argv], cwd=jar.parent)
    assert outcome(zygote.run(*argv, cwd=jar.parent)) == outcome(expected)


def test_a_wildcard_has_the_order_of_the_java_command(zygote, jar, workdir):
    for name in "qbzamc":
        shutil.copy(jar, workdir / f"{name}.jar")
    argv = ["-cp", "none/*:*", "example.App", "show"]
    expected = complete([JAVA, *argv], cwd=workdir)
    assert b"none/*:" in expected.stdout
    assert outcome(zygote.run(*argv, cwd=workdir)) == outcome(expected)


def test_the_java_command_is_told_of_the_quicker_way(zygote):
    assert "leave that word out" in zygote.explain("java", "-version")
    assert "com.sun.tools.javac.Main" in zygote.explain("javac", "-version")


def test_a_jar_that_cannot_run(zygote, workdir):
    subprocess.run([JDK / "bin/jar", "cf", "plain.jar", "."], cwd=workdir, check=True)
    for name in "plain.jar", "none.jar":
        result = zygote.run("-jar", name, cwd=workdir)
        assert result.returncode == complete([JAVA, "-jar", name], cwd=workdir).returncode == 1
        assert name in result.stderr.decode()


def test_options_from_the_environment(zygote, jar):
    env = {"JDK_JAVA_OPTIONS": f""" -ea -cp {jar}\t-Dmode="it's "a' b' """}
    expected = complete([JAVA, "example.App", "show"], env=env)
    assert expected.stdout.startswith(b"showit's a b\n")
    assert outcome(zygote.run("example.App", "show", env=env)) == outcome(expected)
    for bad in "'open", "-jar", "example.App":
        result = zygote.run("example.App", env={"JDK_JAVA_OPTIONS": bad})
        assert result.returncode == 126 and b"JDK_JAVA_OPTIONS" in result.stderr


def test_the_stack_of_main_can_be_enlarged(zygote, jar):
    argv = ["-Xint", "-cp", jar, "example.App", "descend"]
    assert b"StackOverflowError" in zygote.run(*argv).stderr
    assert zygote.output("-Xss200m", *argv) == "400000"


def test_the_class_path_from_the_environment_and_the_directory(zygote, jar):
    assert zygote.run("example.App", "exit", env={"CLASSPATH": jar}).returncode == 7
    assert zygote.run("example.App", "exit", cwd=jar.parent).returncode == 7


@pytest.mark.parametrize(
    "argv, status, reason",
    [
        (["example.None"], 127, "no such command, or class"),
        (["-jar"], 126, "needs a jar"),
        (["-Xnonsense", "example.App"], 126, "-Xnonsense"),
        (["-ea", "@options", "example.App"], 127, "reads options from a file"),
        (["-cp"], 126, "needs a class path"),
    ],
)
def test_what_cannot_run_says_why(zygote, jar, argv, status, reason):
    result = zygote.run(*argv, env={"CLASSPATH": jar})
    assert result.returncode == status and reason in result.stderr.decode()


@pytest.mark.unsanitized  # the leak check crashes on the threads of a VM
def test_app_process_command_line(jar):
    runtime_options = ["-Xzygote", "-cp", jar, "-Dmode=art"]
    options = ["--runtime=java", "--request-option=--runtime-flags=4"]
    zygote = [tree.BIN / "zygote64", *runtime_options, "/", *options]
    result = complete([*zygote, "example.App", "show"])
    assert result.stdout.startswith(b"showart\n") and b"assertions true" in result.stdout


def test_a_java_system_server(jar):
    system_server = {
        "forked-by": "zygote",
        "command": ["example.App", "serve"],
        "environment": {"CLASSPATH": jar},
        "user": "80000",
        "group": "80000",
        "ready": "notify",
        "on-restart": ["restart zygote"],
    }
    with preloaded(64, {"runtimes": ["java"]}, services={"system_server": system_server}) as zygote:
        supervisor = zygote.supervisor
        pid = supervisor.wait_state("system_server", "running")["pid"]
        assert procfs.parent(pid) == zygote.status()["pid"]
        threads = os.listdir(f"/proc/{pid}/task")
        assert {procfs.status(each).get("Uid", "80000")[:5] for each in threads} == {"80000"}

        supervisor.kill("system_server")
        supervisor.wait_state("system_server", "running", starts=2)
        assert zygote.status()["starts"] == 2


def test_the_archive_is_shared_cached_and_renewed(jar, workdir):
    own_jar = shutil.copy(jar, workdir)
    (workdir / "classes").write_text(CLASSES)
    settings = {
        "java": {"class-path": [own_jar], "cache": workdir / "cache"},
        "preload": {"java-classes": [{"name": workdir / "classes", "required": True}]},
    }

    def archive_in_use():
        (archive,) = (workdir / "cache").glob("*.jsa")
        output = zygote.output("-Xlog:class+load", "example.App", "/proc/self/maps")
        assert "example.App source: shared objects file" in output and str(archive) in output
        return archive.name, archive.stat().st_mtime_ns

    with preloaded(64, settings) as zygote:
        first = archive_in_use()
        zygote.supervisor.wait_log("of the listed classes")
        log = zygote.supervisor.log()
        assert "cannot find 2001 of the listed classes: android/os/Absent, " in log
        assert log.count("android/os/Absent") == 3
        zygote.supervisor.kill("zygote")
        zygote.supervisor.wait_state("zygote", "running", starts=2)
        assert archive_in_use() == first

    os.utime(own_jar, (0, 10**9))
    with preloaded(64, settings) as zygote:
        assert archive_in_use() != first


@pytest.mark.slow
def test_a_recorded_list_of_another_jar_makes_one_warning(jar, workdir):
    classes = workdir / "classes"
    complete([JAVA, f"-XX:DumpLoadedClassList={classes}", "-jar", jar, "show"])
    assert "@lambda-proxy example/App" in classes.read_text()
    with preloaded(64, {"preload": {"java-classes": [classes]}}) as zygote:
        zygote.supervisor.wait_log("of the listed classes")
        assert zygote.supervisor.log().count("warning: java:") == 1


def test_a_cache_that_others_can_write_to_is_refused(workdir):
    (workdir / "classes").write_text(CLASSES)
    workdir.chmod(0o777)
    item = f"--preload-required=java-classes:{workdir}/classes"
    result = run_alone(64, f"--java-cache={workdir}", item, "true")
    assert result.returncode == 1 and b"others can write" in result.stderr


def test_a_vm_of_the_other_abi_is_not_used():
    result = run_alone(32, f"--java-home={JDK}", "example.App")
    assert result.returncode == 126 and b"no 32-bit Java VM in" in result.stderr
