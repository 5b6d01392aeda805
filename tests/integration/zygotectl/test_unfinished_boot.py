"""No answer comes from a boot that is held up, without saying so."""

import json

import pytest

from harness.puppet import service
from harness.scenarios import fails, passes, write_scenario
from harness.supervisor import zygotectl

HELD_UP = """\
version: 1
services:
  a: {command: a, on-restart: [restart --only-if-running b]}
  b: {command: b, class: main}
triggers:
  - event: init
    run:
      - start a
      - wait_for_prop one 1
      - wait_for_prop two 2
      - wait_for_prop three 3
      - class_start main
"""


@pytest.fixture
def config(workdir):
    path = workdir / "held.yaml"
    path.write_text(HELD_UP)
    return path


def test_explain_names_each_wait_and_answers_from_the_finished_boot(config):
    answer = json.loads(zygotectl("explain", "--config", config, "--json", "a").stdout)
    assert answer["restarts"] == ["a", "b"] and answer["boot"]["complete"]
    places = [each["where"] for each in answer["boot"]["held_up_by"]]
    assert places == [f"{config}:{line}:9" for line in (9, 10, 11)]

    text = zygotectl("explain", "--config", config, "a").stdout
    assert text.startswith(f"warning: boot is held up: {config}:9:9: 'wait_for_prop one 1' was")
    assert """remedy: give the service that sets it 'sets: {one: "1"}'""" in text


def test_the_remedy_ends_the_warning(config):
    config.write_text(HELD_UP + "assumed-properties: [one, two, three]\n")
    answer = json.loads(zygotectl("explain", "--config", config, "--json", "a").stdout)
    assert answer["boot"] == {"complete": True, "held_up_by": [], "not_started": []}


def test_a_boot_that_never_ends(config):
    config.write_text(HELD_UP + "supervisor: {command-timeout: infinity}\n")
    assert "half-booted" in zygotectl("explain", "--config", config, "a").stdout


@pytest.mark.parametrize("form", ["text", "tap", "junit", "json"])
def test_a_scenario_that_passes_on_half_a_boot_says_so(workdir, config, form):
    path = write_scenario(workdir, config, "wait: 30s", "kill: a", "expect: {untouched: b}")
    assert f"{config}:9:9" in passes("--format", form, path)


def test_json_has_the_failures_too(workdir, config):
    path = write_scenario(workdir, config, "wait: 30s", "expect: {state: {b: running}}")
    (result,) = json.loads(fails("--json", path))["results"]
    assert (result["result"], result["boot"]["complete"]) == ("FAIL", False)
    assert [(each["expected"], each["actual"]) for each in result["failures"]] == [
        ("running", "stopped")
    ]


def test_a_scenario_that_expects_an_unfinished_boot_is_not_warned(workdir, config):
    path = write_scenario(workdir, config, "wait: 30s", "expect: {booted: false}")
    assert "warning" not in passes(path)


@pytest.mark.parametrize(
    "keys, run, said",
    [
        ({"disabled": True}, "exec_start b", "give b 'oneshot: true'"),
        ({"before_start": ["wait_for_prop x 1"]}, "start b", "keeps its service from starting"),
    ],
)
def test_other_things_that_hold_up_boot(workdir, keys, run, said):
    services = {"a": service(), "b": service(**keys)}
    write_scenario(workdir, {"services": services, "triggers": [{"event": "init", "run": [run]}]})
    assert said in zygotectl("explain", "--config", workdir / "config.yaml", "a").stdout


def test_what_the_end_of_boot_starts_is_no_holdup_and_no_victim(workdir):
    job = service(oneshot=True, restart={"period": "5s"})
    services = {"a": service(), "late": service(disabled=True), "job": job}
    trigger = {"properties": {"sys.boot_completed": "1"}, "run": ["start late", "start job"]}
    write_scenario(workdir, {"services": services, "triggers": [trigger]})
    result = zygotectl("explain", "--config", workdir / "config.yaml", "a")
    assert result.stdout.startswith("If a dies, that affects 1 of 3 services.")


def test_a_crash_loop_that_keeps_boot_from_ending_is_named(workdir):
    paced = {"period": "5s", "healthy-after": "0s"}
    services = {
        "a": service(on_restart=["restart b"], restart=paced),
        "b": service(restart=paced),
        "c": service(requires=["a", "b"], after="d"),
        "d": service(after="b"),
    }
    steps = "behave: a, crash-after: 0s", "wait: 12s", "expect: {reboots: 0}"
    output = passes(write_scenario(workdir, {"services": services}, *steps))
    assert "it is still recovering: a exited" in output


LEFT_OUT = """\
version: 1
services:
  a: {command: a}
  forker: {zygote: {abi: 64}, class: main}
  spare: {zygote: {abi: 32}, disabled: true}
  b: {command: b, class: main}
triggers:
  - {event: never, run: [class_start main]}
"""


def not_started(answer):
    return [each["service"] for each in answer["boot"]["not_started"]]


@pytest.mark.parametrize(
    "command, names",
    [
        ("explain held.yaml a", ["forker"]),
        ("explain held.yaml forker", ["forker"]),
        ("explain held.yaml b", ["forker", "b"]),
        ("test --explore held.yaml --sequences 0", ["forker"]),
    ],
)
def test_a_boot_that_completes_without_its_zygote(workdir, config, command, names):
    config.write_text(LEFT_OUT)
    text = zygotectl(*command.split(), cwd=workdir).stdout
    assert text.startswith("warning: boot never starts forker (held.yaml:4:")
    answer = json.loads(zygotectl(*command.split(), "--json", cwd=workdir).stdout)
    assert not_started(answer) == names

    config.write_text(LEFT_OUT.replace("never", "init"))
    assert "warning" not in zygotectl(*command.split(), cwd=workdir).stdout


@pytest.mark.parametrize(
    "steps, names",
    [
        (["kill: a", "expect: {untouched: [b, spare]}"], ["forker", "b"]),
        (["start: b", "expect: {reboots: 0}"], ["forker"]),
        (["expect: {state: {forker: stopped, b: stopped}}"], []),
    ],
)
def test_a_scenario_says_what_never_started(workdir, config, steps, names):
    config.write_text(LEFT_OUT)
    path = write_scenario(workdir, config, *steps)
    assert passes(path).count("warning: boot never starts") == len(names)
    assert not_started(json.loads(passes("--json", path))["results"][0]) == names
