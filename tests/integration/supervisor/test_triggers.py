"""Properties, triggers and commands."""

import os
import stat

import pytest

from harness import procfs
from harness.puppet import service, shell
from harness.supervisor import zygotectl
from harness.waiting import wait_for


def on(event, *commands, **properties):
    trigger = {"run": list(commands), "properties": properties}
    return {**trigger, "event": event} if event else trigger


def test_the_rules_of_properties(boot):
    supervisor = boot({"one": service()}, "--set", "ro.given=a b")

    def setprop(name, value):
        return supervisor.ctl("setprop", name, value)

    assert supervisor.getprop("ro.given") == "a b"
    assert supervisor.getprop("sys.boot_completed") == "1"
    assert setprop("ro.once", "1").returncode == 0
    for name in ["ro.once", "ro.given", "init.svc.one"]:
        result = setprop(name, "2")
        assert result.returncode == 1 and name in result.stderr
    assert setprop("no..good", "1").returncode == 2

    assert supervisor.getprop("init.svc.one") == "running"
    setprop("ctl.stop", "one")
    supervisor.wait_property("init.svc.one", "stopped")
    setprop("ctl.start", "one")
    supervisor.wait_state("one", "running", 2)
    setprop("ctl.restart", "one")
    supervisor.wait_state("one", "running", 3)
    assert supervisor.ctl("getprop", "ctl.start").returncode == 1


def test_a_state_cannot_be_given_as_a_property():
    result = zygotectl("check", "--set", "init.svc.zygote=running")

    assert result.returncode == 2 and "cannot be set" in result.stderr


def test_only_persistent_properties_survive(boot, workdir):
    (workdir / "build.prop").write_text("persist.mode=shipped\nother.mode=shipped\n")
    files = {"property-files": ["build.prop"]}
    supervisor = boot({}, also=files)
    for name in ["persist.mode", "other.mode"]:
        supervisor.ctl("setprop", name, 'line\n"ü"', check=True)
    supervisor.crash()

    supervisor = boot({}, also=files)

    assert supervisor.getprop("persist.mode") == 'line\n"ü"'
    assert supervisor.getprop("other.mode") == "shipped"


def test_boot_runs_the_events_in_order(boot):
    def note(word):
        return ["setprop", "trail", "${trail:-}/" + word]

    triggers = [
        on("zygote-start", note("never"), mode="other"),
        on("zygote-start", note("custom"), "class_start main", mode="*"),
        on("late-init", "trigger zygote-start", note("late")),
        on("init", note("init"), "setprop mode any"),
        on("early-init", note("early")),
        on("unraised", "class_start idle"),
    ]
    services = {"one": service(**{"class": "main"}), "two": service(**{"class": "idle"})}
    supervisor = boot(services, also={"triggers": triggers})

    assert supervisor.getprop("trail") == "/early/init/late/custom"
    assert supervisor.service("one")["cause"].startswith("trigger zygote-start")
    assert supervisor.service("two")["starts"] == 0


def test_the_class_verbs_and_enable(boot):
    verbs = ["class_start", "class_stop", "class_reset", "class_restart --only-enabled"]
    triggers = [on(None, f"{verb} main", "setprop do done", do=verb) for verb in verbs]
    triggers.append(on(None, "enable off", "setprop do done", do="enable"))
    services = {
        "one": service(**{"class": "main"}),
        "off": service(disabled=True, **{"class": "main"}),
    }
    supervisor = boot(services, also={"triggers": triggers})

    for verb, name, state, starts in [
        ("class_start", "one", "running", 1),
        ("class_restart --only-enabled", "one", "running", 2),
        ("class_reset", "one", "stopped", 2),
        ("class_start", "one", "running", 3),
        ("class_start", "off", "stopped", 0),
        ("enable", "off", "running", 1),
        ("class_stop", "one", "stopped", 3),
        ("class_start", "one", "stopped", 3),
    ]:
        supervisor.ctl("setprop", "do", verb, check=True)
        supervisor.wait_property("do", "done")
        assert supervisor.wait_state(name, state, starts)["starts"] == starts


@pytest.mark.root
def test_the_commands_that_touch_files(boot, workdir):
    place = workdir / "a/b"
    commands = [
        f"mkdir {place} 2750 80000 80001",
        f"write {place}/file 'two words'",
        f"copy {place}/file {place}/copy",
        f"chmod 0604 {place}/file",
        f"chown 80002 80003 {place}/file",
        f"symlink file {place}/link",
        f"write {place}/link through",
        f"mkdir {place}/empty",
        f"rmdir {place}/empty",
        f"write {place}/doomed x",
        f"rm {place}/doomed",
    ]
    supervisor = boot({}, also={"triggers": [on("init", *commands)]})

    def describe(path):
        node = path.stat()
        return stat.S_IMODE(node.st_mode), node.st_uid, node.st_gid

    assert sorted(os.listdir(place)) == ["copy", "file", "link"]
    assert describe(place) == (0o2750, 80000, 80001)
    assert describe(place / "file") == (0o604, 80002, 80003)
    assert (place / "link").read_text() == (place / "copy").read_text() == "two words"
    assert f"cannot write to {place}/link" in supervisor.log()


def test_a_value_stays_one_argument_and_meets_no_shell(boot, workdir):
    value = "a b; $(echo c) 'd' * ${other}"
    show = ["printf", "[%s]\\n", "${value}", "${unset:-e f}"]
    supervisor = boot(
        {"one": service(show, oneshot=True)},
        f"--set=value={value}",
        also={"triggers": [on("init", ["exec", *show], "exec echo ${value}")]},
    )

    assert supervisor.output("one") == [f"[{value}]", "[e f]"]
    assert supervisor.log().count(f": [{value}]\n") == 2
    assert f": {value}\n" in supervisor.log()


@pytest.mark.root
def test_exec_takes_an_identity(boot):
    supervisor = boot({}, also={"triggers": [on("init", "exec - 80000 80001 80002 -- id -G")]})

    assert ": 80001 80002\n" in supervisor.log()


@pytest.mark.root
def test_exec_as_another_user_has_that_users_home(boot):
    supervisor = boot({}, also={"triggers": [on("init", "exec - nobody -- printenv HOME")]})

    supervisor.wait_log(": /nonexistent\n")


@pytest.mark.parametrize(
    "command",
    [
        "exec cat {gate}",
        "exec_start reader",
        "write {gate} text",
        "wait {gate}.open 1h",
        "wait_for_prop gate open",
    ],
)
def test_a_command_that_waits_holds_up_only_its_successors(boot, workdir, command):
    gate = workdir / "gate"
    os.mkfifo(gate)
    services = {"one": service(), "reader": service(["cat", gate], oneshot=True, disabled=True)}
    trigger = on(
        None, "setprop phase before", command.format(gate=gate), "setprop phase after", go=1
    )
    supervisor = boot(services, also={"triggers": [trigger]})
    supervisor.ctl("setprop", "go", "1", check=True)
    supervisor.wait_property("phase", "before")

    supervisor.kill("one")
    supervisor.wait_state("one", "running", 2)
    assert supervisor.getprop("phase") == "before"

    if command.startswith("wait"):
        gate.with_suffix(".open").touch()
        supervisor.ctl("setprop", "gate", "open", check=True)
    else:
        with open(gate, "r" if command.startswith("write") else "w") as other_end:
            assert not other_end.readable() or other_end.read() == "text"
    supervisor.wait_property("phase", "after")


def test_a_command_that_never_ends_is_given_up_with_its_descendants(boot):
    trigger = on("init", ["exec", "sh", "-c", "setsid sleep infinity & wait"], "setprop went on")
    supervisor = boot({}, also={"triggers": [trigger], "supervisor": {"command-timeout": "200ms"}})

    assert supervisor.getprop("went") == "on"
    assert "config.yaml:" in supervisor.log() and "exec: gave up after 200ms" in supervisor.log()
    wait_for(lambda: procfs.descendants(supervisor.pid) == [])


def test_a_trigger_loop_is_cut_and_reported(boot):
    triggers = [on("init", "trigger again"), on("again", "trigger again")]
    triggers += [on(None, "setprop b 1", a="*"), on(None, "setprop a 1", b="*")]
    supervisor = boot({"one": shell("echo ran", oneshot=True)}, also={"triggers": triggers})
    supervisor.ctl("setprop", "a", "1", check=True)

    wait_for(lambda: supervisor.log().count("trigger loop cut") >= 2)
    assert supervisor.output("one") == ["ran"]


def test_a_relative_path_starts_from_the_root(boot, workdir):
    copy = ["copy", "proc/version", workdir / "copy"]
    boot({}, also={"triggers": [on("init", copy)]}, cwd=workdir)

    assert (workdir / "copy").read_text().startswith("Linux")
