"""Properties that a program sets, in the simulator and among stand-ins; and .prop imports."""

import pytest

from harness.config import load, refusal, write_files
from harness.puppet import service
from harness.scenarios import passes, write_scenario
from harness.supervisor import write_config, zygotectl
from harness.waiting import DEADLINE

SOON = f"within: {DEADLINE / 2}"
both_worlds = pytest.mark.parametrize("how", [[], ["--stand-ins"]])


def soon(expectation):
    return f"{SOON}, expect: {{{expectation}}}"


def waiting_for(name, **keys):
    commands = ["start a", f"wait_for_prop {name} up", "setprop went on"]
    return {"triggers": [{"event": "init", "run": commands}], **keys}


@both_worlds
@pytest.mark.parametrize("kind", [{}, {"oneshot": True}, {"ready": "notify"}])
def test_a_service_ends_a_wait_and_sets_again_in_each_run(workdir, how, kind):
    sets = {"ro.once": "1", "a.state": "up", "a.text": "x=y z"}
    config = waiting_for("a.state", services={"a": service(sets=sets, **kind)})
    steps = [
        soon("booted: true, properties: {went: 'on', a.text: 'x=y z'}"),
        "setprop: {a.state: cleared}",
        "restart: a",
        soon("properties: {a.state: up}"),
    ]
    passes(*how, write_scenario(workdir, config, *steps))


@both_worlds
def test_behave_replaces_what_is_set_until_the_next_behave(workdir, how):
    config = {"services": {"a": service(sets={"usual": "1"})}}
    steps = [
        "behave: a, sets: {odd: 1}, start-time: 10ms",
        soon("properties: {odd: 1, usual: ''}"),
        "behave: a",
        "restart: a",
        soon("properties: {usual: 1}"),
    ]
    passes(*how, write_scenario(workdir, config, *steps))


@both_worlds
@pytest.mark.parametrize("behaviour", ["never-ready: true", "start-time: 1h", "sets: {}"])
def test_a_program_that_does_not_get_that_far_holds_up_boot(workdir, how, behaviour):
    config = waiting_for("a.state", services={"a": service(sets={"a.state": "up"})})
    steps = [f"behave: a, {behaviour}", "wait: 0s", soon("state: {a: running}"), "wait: 50ms"]
    held = "expect: {booted: false, properties: {a.state: ''}}"
    passes(*how, write_scenario(workdir, config, *steps, held))


@both_worlds
def test_a_reload_brings_new_settings_to_the_next_run(workdir, how):
    write_config(workdir / "next.yaml", {"services": {"a": service(sets={"p": "2"})}})
    config = {"services": {"a": service(sets={"p": "1"})}}
    steps = [soon("properties: {p: 1}"), "reload: next.yaml", "restart: a"]
    passes(*how, write_scenario(workdir, config, *steps, soon("properties: {p: 2}")))


@both_worlds
def test_an_assumed_property_is_set_by_the_wait(workdir, how):
    config = waiting_for("p", services={"a": service()})
    config["assumed-properties"] = ["p", "unawaited"]
    step = soon("booted: true, properties: {p: up, went: 'on', unawaited: ''}")
    passes(*how, write_scenario(workdir, config, step))


def test_with_real_programs_neither_key_does_anything(workdir):
    config = waiting_for("p", services={"a": {"command": "sleep 999", "sets": {"p": "up"}}})
    config["assumed-properties"] = "p"
    steps = ["wait: 0s", soon("state: {a: running}"), "expect: {properties: {p: '', went: ''}}"]
    passes("--live", write_scenario(workdir, config, *steps))


@pytest.mark.parametrize(
    "text, message",
    [
        ("services: {a: {command: x, sets: {a b: 1}}}", "a.yaml:1:35: 'a b' is not a property"),
        ("services: {a: {command: x, sets: {init.svc.a: 1}}}", "a.yaml:1:35: init.svc.a shows"),
        ("services: {a: {command: x, sets: [a=1]}}", "a.yaml:1:34: sets: "),
        ("assumed-properties: [a, vendor.*]", "a.yaml:1:25: assumed-properties: 'vendor.*' is not"),
    ],
)
def test_what_cannot_be_set_is_refused(workdir, text, message):
    assert refusal(write_files(workdir, {"a.yaml": text})).startswith(message)


def test_a_configurations_property_file_follows_imports(workdir):
    files = {
        "a.yaml": "properties: {sku: eu}\nproperty-files: a.prop",
        "a.prop": b"# caf\xe9\nimport more/${sku}.prop\nimport /absent/oem.prop oem.*\nb=late",
        "more/eu.prop": "a=1\nb=early",
    }
    path = write_files(workdir, files)
    found = load(path)["properties"]
    assert (found["a"], found["b"]) == ("1", "late")
    result = zygotectl("check", path, check=True)
    assert "a.prop:3:1: not imported: /absent/oem.prop: No such" in result.stdout + result.stderr
