"""zygotectl test --explore."""

import re
import shutil

import pytest

from harness.puppet import service
from harness.scenarios import EXAMPLES, fails, passes
from harness.supervisor import write_config, zygotectl


def explore(workdir, config, *arguments):
    """Returns the result, and the scenarios that were written, by name."""
    if isinstance(config, dict):
        config = write_config(workdir / "config.yaml", config).name
    shutil.rmtree(workdir / "findings", ignore_errors=True)
    result = zygotectl("test", "--explore", "--config", config, *arguments, cwd=workdir)
    assert result.stderr == ""
    return result, {path.stem: path for path in (workdir / "findings").iterdir()}


def faults_in(path):
    return re.findall(r"- ((?:kill|exit|hang): \S+)", path.read_text())


def test_each_finding_replays_and_each_recovery_time_holds(workdir):
    result, files = explore(workdir, EXAMPLES / "device.yaml", "--max-pairs", 99, "--sequences", 50)
    assert result.returncode == 1
    assert "Tried 33 single faults, 99 of 1089 pairs and 50 random sequences" in result.stdout
    assert sorted(files) == [
        "down-media",
        "down-zygote_secondary",
        "reboot-compositor",
        "reboot-system_server",
        "recovery-from-one",
        "storm-media",
    ]
    for name, path in files.items():
        assert "note:" not in (passes if name.startswith("recovery") else fails)(path)
        assert len(faults_in(path)) == 1


def test_a_sound_policy_has_no_findings_but_a_worst_recovery(workdir):
    config = {"services": {"a": service(watchdog="7s"), "b": service(), "off": service(disabled=1)}}
    result, files = explore(workdir, config, "--sequences", 0)
    assert result.returncode == 0 and result.stdout.endswith("Findings: 0.\n")
    assert "Worst recovery from one fault: 7.002s, for a\n  when a hangs\n" in result.stdout
    assert "no watchdog or probe: 1." in result.stdout
    assert faults_in(files["recovery-from-several"])[-1] == "hang: a"
    passes(*files.values())


def test_a_finding_passes_once_the_policy_is_mended(workdir):
    def config(**keys):
        small = service(on_restart=["restart big"], **keys)
        return {"services": {"small": small, "big": service()}}

    storm = explore(workdir, config())[1]["storm-big"]
    assert "expected: at most 20" in fails(storm)
    write_config(workdir / "config.yaml", config(restart={"limit": {"crashes": 5}}))
    passes(storm)


def test_harm_that_takes_a_pair(workdir):
    services = {name: service(on_restart=[f"setprop lost.{name} 1"]) for name in "ab"}
    triggers = [{"properties": {"lost.a": "1", "lost.b": "1"}, "run": ["stop c"]}]
    config = {"services": {**services, "c": service()}, "triggers": triggers}

    assert "down-c" not in explore(workdir, config, "--max-pairs", 0, "--sequences", 0)[1]
    files = explore(workdir, config, "--sequences", 0)[1]
    assert faults_in(files["down-c"]) == ["kill: a", "kill: b"]


def test_a_random_sequence_is_seeded_and_shrunk(workdir):
    services = {name: service(on_restart=[f"setprop lost.{name} 1"]) for name in "abc"}
    triggers = [{"properties": {f"lost.{name}": "1" for name in "abc"}, "run": ["stop d"]}]
    config = {"services": {**services, "d": service()}, "triggers": triggers}
    assert "down-d" not in explore(workdir, config, "--sequences", 0)[1]

    texts = []
    for seed in 7, 7, 8:
        files = explore(workdir, config, "--seed", seed, "--max-pairs", 0, "--sequences", 100)[1]
        texts.append(files["down-d"].read_text())
        assert sorted(re.findall(r"(\w) (?:dies|exits|keeps)", texts[-1])) == ["a", "b", "c"]
        assert "expected: running" in fails(files["down-d"])
    assert texts[0] == texts[1] != texts[2]


@pytest.mark.parametrize(
    "keys, finding",
    [
        ({"restart": {"backoff": 0}}, "storm-a"),
        ({"restart": "on-failure"}, "down-a"),
        ({"restart": {"limit": {"crashes": 3, "then": "exit"}}}, "exit-a"),
    ],
)
def test_kinds_of_harm(workdir, keys, finding):
    files = explore(workdir, {"services": {"a": service(**keys)}}, "--sequences", 20)[1]
    assert [name for name in files if not name.startswith("recovery")] == [finding]
    fails(files[finding])


def test_a_periodic_job_is_no_storm_but_a_failed_one_shot_keeps_others_down(workdir):
    services = {
        "job": service(oneshot=True, restart={"when": "always", "period": "1min"}),
        "setup": service(oneshot=True),
        "a": service(requires="setup"),
    }
    result, files = explore(workdir, {"services": services}, "--sequences", 20)
    assert "Stays down: a\n  when setup keeps crashing from boot on\n" in result.stdout
    assert "Findings: 1." in result.stdout
    fails(files["down-a"])


def test_findings_keep_the_properties_and_move_with_the_configuration(workdir):
    before = workdir / "before: ü"
    before.mkdir()
    config = {"services": {"null": service(restart="${when}")}}
    explore(before, config, "--set", "when=no", "--set", "odd=\x7f\x85")
    before.rename(workdir / "after")
    assert "actual:   failed" in fails(workdir / "after/findings/down-null.yaml")
