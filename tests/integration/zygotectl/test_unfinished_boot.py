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
    assert answer["boot"] == {"complete": True, "held_up_by": []}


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
