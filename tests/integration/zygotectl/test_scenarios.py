"""zygotectl test, in virtual time."""

import re
import resource
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from harness import tree
from harness.puppet import service
from harness.scenarios import EXAMPLES, SHIPPED, fails, passes, write_scenario
from harness.supervisor import write_config, zygotectl

ANDROID = EXAMPLES / "android8.yaml"


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_scenarios_pass(name):
    assert "note:" not in passes(EXAMPLES / "scenarios" / name)


def test_it_needs_no_privilege_and_starts_no_process(workdir):
    shutil.copy(EXAMPLES / "device.yaml", workdir)
    (workdir / "test.yaml").write_text(
        "config: device.yaml\n"
        "steps:\n"
        "  - wait: 30s\n"
        "  - kill: system_server\n"
        "  - wait: 10s\n"
        "  - expect: {restarted: [zygote, system_server], untouched: [zygote_secondary],"
        " state: {zygote: running}}\n"
    )

    def forbid_fork():
        resource.setrlimit(resource.RLIMIT_NPROC, (1, 1))

    # The leak checker needs a thread.
    output = passes(
        workdir / "test.yaml",
        user=65534,
        preexec_fn=forbid_fork,
        env={"ASAN_OPTIONS": "detect_leaks=0"},
    )
    assert output.endswith("(4 checks, simulated)\n1 passed, 0 failed\n")


@pytest.mark.parametrize(
    "met, unmet, expected, actual",
    [
        ("restarted: media", "restarted: zygote_secondary", "restarted", "untouched, and running"),
        ("untouched: zygote_secondary", "untouched: media", "untouched", "restarted 1 time"),
        (
            "restarted: [zygote, media, system_server], others: untouched",
            "restarted: [zygote, system_server], others: untouched",
            "untouched",
            "restarted 1 time (system_server killed by SIGSEGV -> zygote -> media)",
        ),
        ("restarts: {zygote: 1}", "restarts: {zygote: 2}", "2", "1"),
        ("restarts: {zygote: {max: 1}}", "restarts: {zygote: {min: 2}}", "at least 2", "1"),
        (
            "start-order: [zygote, system_server]",
            "start-order: [system_server, zygote]",
            "system_server, zygote",
            "zygote, system_server",
        ),
        (
            "stop-order: [system_server, zygote]",
            "stop-order: [zygote, zygote_secondary]",
            "zygote, zygote_secondary",
            "zygote",
        ),
        ("recovered-within: 3s", "recovered-within: 2s", "running within 2s", "down for 2.00"),
        (
            "recovered-within: {media: 1s}",
            "recovered-within: {zygote: 1s}",
            "running within 1s",
            "down for 2.00",
        ),
        ("escalation: none", "escalation: {zygote: fail}", "fail", "none"),
        ("reboots: 0", "reboots: 1", "1", "0"),
        ("commands: []", "commands: rm /x", "rm /x", "none"),
        ("state: {media: running}", "state: {media: failed}", "failed", "running"),
        ("cause: {zygote: SIGSEGV}", "cause: {zygote_secondary: SIGSEGV}", "SIGSEGV", "boot"),
        ("properties: {sys.boot_completed: 1}", "properties: {x: no}", "no", "not set"),
        ("booted: true", "booted: false", "false", "true"),
        ("exited: false", "exited: 3", "exited with status 3", "still running"),
    ],
)
def test_each_expectation_can_be_met_and_unmet(workdir, met, unmet, expected, actual):
    steps = ["behave: zygote, start-time: 2s", "kill: system_server, signal: segv", "wait: 10s"]
    passes(write_scenario(workdir, ANDROID, *steps, f"expect: {{{met}}}"))
    output = fails(write_scenario(workdir, ANDROID, *steps, f"expect: {{{unmet}}}"))
    assert f"expected: {expected}\n    actual:   {actual}" in output
    assert re.search(r"scenario\.yaml:6:\d+: ", output)
    assert re.search(r"\d\.\d{3}s  > kill system_server \(SIGSEGV\)\n", output)
    assert re.search(r"media +starting: system_server killed by SIGSEGV -> zygote -> media", output)


PLAIN = {"a": service(), "b": service()}
STORIES = {
    "judged since the previous expect": (
        PLAIN,
        "kill: a",
        "wait: 1s",
        "expect: {restarted: a}",
        "kill: b",
        "wait: 1s",
        "expect: {restarted: b, untouched: a}",
    ),
    "judged since the first fault": (
        PLAIN,
        "restart: a",
        "wait: 1s",
        "kill: b",
        "wait: 1s",
        "kill: b",
        "wait: 1s",
        "expect: {restarts: {b: 2}, untouched: a}",
    ),
    "boot restarts nothing": (PLAIN, "wait: 1s", "expect: {others: untouched}"),
    "exit status": (
        {name: service(restart="on-failure") for name in "ab"},
        "exit: a, status: 0",
        "exit: b, status: 7",
        "wait: 1s",
        "expect: {state: {a: stopped, b: running}, cause: {b: exited with status 7}}",
    ),
    "hang": (
        {"a": service(watchdog="10s"), "b": service()},
        "wait: 1h",
        "hang: [a, b]",
        "wait: 9s",
        "expect: {others: untouched}",
        "wait: 2s",
        "expect: {restarted: a, untouched: b, cause: {a: hung}}",
    ),
    "never ready": (
        {"a": service(ready="notify", start_timeout="20s"), "b": service(after="a")},
        "behave: a, never-ready: true",
        "wait: 19s",
        "expect: {state: {a: starting, b: waiting}, booted: false}",
        "wait: 2s",
        "expect: {cause: {a: was not ready within 20s}}",
    ),
    "crash after each start": (
        {"a": service(restart={"period": "5s", "limit": {"crashes": 5, "then": {"exit": 9}}})},
        "behave: a, crash-after: 1s",
        "wait: 19s",
        "expect: {restarts: {a: 3}, exited: false}",
        "wait: 3s",
        "expect: {escalation: exit, exited: 9}",
    ),
    "slow to stop": (
        {"a": service(stop_timeout="5s"), "b": service(stop_timeout="5s")},
        "behave: a, stop-time: 3s",
        "behave: b, stop-time: infinity",
        "stop: [a, b]",
        "wait: 4s",
        "expect: {state: {a: stopped, b: stopping}}",
        "wait: 2s",
        "expect: {state: {b: stopped}}",
    ),
    "within ends as soon as it is met": (
        {"a": service(restart={"period": "5s"})},
        "kill: a",
        "within: 1h, expect: {restarted: a, state: {a: running}}",
        "kill: a",
        "wait: 4s",
        "expect: {state: {a: restarting}}",
    ),
    "a hang does not save what is being killed": (
        {"a": service(on_restart="restart b"), "b": service(stop_signal="SIGKILL")},
        "kill: a",
        "hang: b",
        "wait: 1s",
        "expect: {restarted: b, state: {b: running}}",
    ),
    "a frozen zygote forks nothing": (
        {"z": {"zygote": {"abi": 64}}, "a": {"forked-by": "z", "command": "a.so"}},
        "hang: z",
        "kill: a",
        "wait: 59s",
        "expect: {state: {a: starting}}",
        "wait: 2s",
        "expect: {restarted: z, state: {a: running}}",
    ),
}


@pytest.mark.parametrize("name", STORIES)
def test_story(workdir, name):
    services, *steps = STORIES[name]
    assert "note:" not in passes(write_scenario(workdir, {"services": services}, *steps))


def test_reload(workdir):
    write_config(workdir / "new.yaml", {"services": {"a": service(nice=1), "c": service()}})
    expect = "expect: {restarted: a, state: {b: stopped, c: running}}"
    passes(write_scenario(workdir, {"services": PLAIN}, "reload: new.yaml", "wait: 1s", expect))


def test_the_command_line_overrides_the_scenarios_properties(workdir):
    path = write_scenario(workdir, {}, "expect: {properties: {x: outer}}", set={"x": "inner"})
    assert "actual:   inner" in fails(path)
    passes("--set", "x=outer", path)


def test_a_step_that_does_nothing_is_noted(workdir):
    steps = "stop: a", "wait: 1s", "kill: a", "kill: b", "expect: {state: {a: stopped}}"
    path = write_scenario(workdir, {"services": PLAIN}, *steps)
    assert ".yaml:5:5: 'kill a' did nothing: a has no process: it is stopped" in passes(path)


def test_an_expect_fails_if_all_its_faults_did_nothing(workdir):
    config = {"services": {"a": service(disabled=True), "b": service(), "c": service()}}
    calm = "expect: {untouched: c}"
    assert "found a process" in fails(write_scenario(workdir, config, "kill: a", calm))
    assert "found a process" in fails(
        write_scenario(workdir, config, "kill: b", calm, "kill: a", calm)
    )
    passes(write_scenario(workdir, config, "kill: [a, b]", calm))


def test_a_fault_after_the_supervisors_exit_does_nothing(workdir):
    services = {**PLAIN, "frail": service(restart={"limit": {"crashes": 1, "then": "exit"}})}
    steps = "kill: frail", "wait: 1min", "expect: {exited: 3}", "kill: a", "expect: {untouched: b}"
    assert "found a process" in fails(write_scenario(workdir, {"services": services}, *steps))


def test_a_scenario_that_expects_nothing_never_passes(workdir):
    path = write_scenario(workdir, ANDROID, "kill: media", "wait: 1s")
    result = zygotectl("test", path)
    assert result.returncode == 2 and "scenario.yaml: no step is an 'expect'" in result.stderr

    drawing = "--timeline", workdir / "t.svg", path
    assert passes(*drawing) == f"DRAWN {path} (0 checks, simulated)\n0 passed, 0 failed, 1 drawn\n"
    assert "kill media" in (workdir / "t.svg").read_text()
    assert f"ok 1 - {path} # SKIP" in passes("--format=tap", *drawing)
    suite = ElementTree.fromstring(passes("--format=junit", *drawing)).find("testsuite")
    assert (suite.get("skipped"), suite[0][0].tag) == ("1", "skipped")


@pytest.mark.parametrize(
    "step, message",
    [
        ("kil: a", "3:6: unknown step 'kil'; did you mean 'kill'?"),
        ("expect: {untouched: media_}", "3:26: unknown service 'media_'; did you mean 'media'?"),
        ("expect: {restartd: media}", "did you mean 'restarted'?"),
        ("expect: {}", "expects nothing"),
        ("expect: {restarted: []}", "expects nothing"),
        ("expect: {booted: true, untouched: []}", "untouched: this expects nothing"),
        ("expect: {booted: true, untouched: }", "3:29: untouched: a value is missing"),
        ("expect: {booted: true, restarted: }", "restarted: a value is missing"),
        ("expect: {booted: true, state: {}}", "state: this expects nothing"),
        ("behave: media, crash-after: ", "crash-after: a value is missing"),
        ("expect: {start-order: [media, media]}", "'media' is named twice"),
        ("within: 1h, expect: {untouched: media, reboots: 0, escalation: none}", "put a 'wait'"),
        ("behave: [media, zygote], warm-start-time: 1ms", "'media' is not a zygote"),
        ("expect: {warm: {zygote: false, media: false}}", "warm: 'media' is not a zygote"),
        ("behave: media, status: 3", "needs 'crash-after'"),
        ("expect: {state: {media: runing}}", "did you mean 'running'?"),
        ("expect: {restarts: {media: {min: 2, max: 1}}}", "min is above max"),
        ("kill: media, wait: 1s", "are two steps"),
        ("kill: []", "name at least one service"),
        ("kill: media, signal: STOP", "use 'hang'"),
        ("exit: media, status: 256", "status"),
        ("wait: soon", "'soon' is not a duration"),
        ("wait: infinity", "the limit is"),
        ("reload: absent.yaml", "3:14: cannot read"),
        ("repeat: 1001, steps: [{repeat: 1000, steps: [wait: 1]}]", "limit of 1000000 steps"),
    ],
)
def test_bad_scenarios_are_refused(workdir, step, message):
    result = zygotectl("test", write_scenario(workdir, ANDROID, step))
    assert result.returncode == 2
    assert "scenario.yaml:3:" in result.stderr and message in result.stderr


@pytest.mark.unsanitized
@pytest.mark.slow
def test_an_endless_storm_hits_a_limit(workdir):
    config = {"services": {"a": service(restart={"backoff": 0})}}
    steps = "behave: a, crash-after: 0", "wait: 9d", "expect: {restarted: a}"
    path = write_scenario(workdir, config, *steps)
    result = zygotectl("test", path)
    assert result.returncode == 1 and "more than the limit of" in result.stderr


@pytest.fixture
def three_outcomes(workdir):
    paths = []
    for index, step in enumerate(["booted: true", "properties: {x: '<&>]]>'}", "nonsense: 1"]):
        path = write_scenario(workdir, ANDROID, f"expect: {{{step}}}", name='a "<b>&\x1b\n # TODO')
        paths.append(path.rename(workdir / f"{index}.yaml"))
    return paths


def test_tap(three_outcomes):
    result = zygotectl("test", "--format", "tap", *three_outcomes)
    assert result.returncode == 2
    assert [line for line in result.stdout.splitlines() if not line.startswith("#")] == [
        "TAP version 13",
        "1..3",
        f'ok 1 - {three_outcomes[0]}: a "<b>&\\\\x1b\\\\x0a \\# TODO',
        f'not ok 2 - {three_outcomes[1]}: a "<b>&\\\\x1b\\\\x0a \\# TODO',
        f'not ok 3 - {three_outcomes[2]}: a "<b>&\\\\x1b\\\\x0a \\# TODO',
    ]
    assert "#   expected: <&>]]>\n" in result.stdout


def test_junit(three_outcomes):
    result = zygotectl("test", "--format", "junit", *three_outcomes)
    suite = ElementTree.fromstring(result.stdout).find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert [case[0].tag for case in suite] == ["system-out", "failure", "error"]
    assert suite[0].get("name") == 'a "<b>&\\x1b\\x0a # TODO'
    assert suite[1][0].get("message") == "properties: x: expected <&>]]>, actual not set"
    assert "timeline" in suite[1][0].text


SAVED = """\
name: Größe
config: größe.yaml
x-later: &later {within: 2 min}
steps:
  - setprop: {a: no, b: 1.10}
  - kill: a
    signal: SIGTERM
  - wait: 1.5s
  - <<: *later
    expect: {properties: {a: "no", b: "1.10"}, cause: {a: SIGTERM}}
"""


@pytest.mark.parametrize(
    "saved",
    [
        SAVED.encode("utf-8-sig"),
        SAVED.replace("\n", "\r\n").encode("utf-16"),
        SAVED.rstrip().encode(),
        f"---\n{SAVED}...\n".encode(),
        SAVED.replace("SIGTERM\n", "term\t\n").replace("1.5s", "1500 ms").encode(),
        f"set:\nversion: 1\n{SAVED}".encode(),
    ],
    ids=["bom", "utf-16-crlf", "no-newline", "markers", "spellings", "empty-key"],
)
def test_files_as_people_save_them(workdir, saved):
    write_config(workdir / "größe.yaml", {"services": PLAIN})
    path = workdir / "scenario.yaml"
    path.write_text(SAVED)
    clean = passes("--verbose", path)
    path.write_bytes(saved)
    assert passes("--verbose", path) == clean


@pytest.mark.parametrize(
    "saved, message",
    [
        (b"", "config"),
        (SAVED.encode("cp1252"), "UTF-8"),
        (SAVED.replace("  - kill", "\t- kill").encode(), "tab"),
        (b"version: 2\nstages: []\n", "this release reads 1"),
        (b"services: {}\n", "this is a configuration"),
    ],
)
def test_unreadable_files_name_the_cause(workdir, saved, message):
    (workdir / "scenario.yaml").write_bytes(saved)
    result = zygotectl("test", workdir / "scenario.yaml")
    assert result.returncode == 2
    assert re.search(rf"scenario\.yaml:\d+:\d+: .*{message}", result.stderr)


def test_config_takes_the_place_of_the_scenarios_own(workdir):
    other = workdir / "other.yaml"
    other.write_text("version: 1\nservices: {a: {command: a, restart: never}}\n")
    steps = "kill: a", "wait: 1s", "expect: {state: {a: failed}}"
    path = write_scenario(workdir, {"services": {"a": service()}}, *steps)
    fails(path)
    passes("--config", other, path)
    path.write_text(path.read_text().replace("config: config.yaml\n", ""))
    passes("--config", other, path)
    assert zygotectl("test", path).returncode == 2
    assert "absent.yaml" in zygotectl("test", "--config", "absent.yaml", path).stderr


@pytest.mark.parametrize(
    "step, complaint",
    [
        ("repeat: 58495, steps: [wait: 3650d]", "the waits add up to more than the limit"),
        ("behave: a, on-signal: {KILL: ignore}", "SIGKILL cannot be caught"),
        ("behave: a, on-signal: {CHLD: die}", "SIGCHLD does not end a process"),
        ("behave: a, on-signal: {HUP: exit 256}", "a status up to 255"),
        ("behave: a, on-signal: {HUP: [ignore]}", "expected 'ignore'"),
    ],
)
def test_what_cannot_be_played_is_refused(workdir, step, complaint):
    path = write_scenario(workdir, {"services": {"a": service()}}, step, "expect: {booted: true}")
    result = zygotectl("test", path)
    assert result.returncode == 2 and complaint in result.stderr


@pytest.mark.parametrize("options", ["--emulate", "--real-units", "--real-units --stand-ins"])
def test_an_option_that_would_do_nothing_is_refused(workdir, options):
    path = write_scenario(workdir, {"services": {"a": service()}}, "expect: {booted: true}")
    result = zygotectl("test", *options.split(), path)
    assert result.returncode == 2 and f"{options.split()[0]} needs --live" in result.stderr


def test_the_longest_scenario_keeps_time(workdir):
    steps = "repeat: 9999, steps: [wait: 3650d]", "kill: a", "wait: 1s"
    config = {"services": {"a": service()}}
    passes(write_scenario(workdir, config, *steps, "expect: {recovered-within: 1ms}"))


@pytest.mark.unsanitized
def test_a_report_is_whole_or_an_error(workdir):
    steps = "repeat: 20000, steps: [kill: a, wait: 1min]", "expect: {restarted: a}"
    path = write_scenario(workdir, {"services": {"a": service()}}, *steps)
    command = [tree.BIN / "zygotectl", "test", "-v", "--format", "junit", path]
    too_little, enough, complaint = 0, 256, ""
    # A report would be cut short just below what it needs.
    while enough - too_little > 1:
        megabytes = (too_little + enough) // 2
        limited = ["prlimit", f"--as={megabytes << 20}", *command]
        result = subprocess.run(limited, capture_output=True, text=True)
        if result.returncode == 0:
            assert "expect: met" in result.stdout and result.stdout.endswith("</testsuites>\n")
            enough = megabytes
        else:
            too_little, complaint = megabytes, result.stderr
    assert enough < 256 and "out of memory" in complaint
