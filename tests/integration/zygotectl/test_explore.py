"""zygotectl test --explore."""

import json
import os
import pty
import re
import shutil
import subprocess

import pytest

from harness import tree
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
        "recovery-from-several",
        "storm-media",
    ]
    for name, path in files.items():
        assert "note:" not in (passes if name.startswith("recovery") else fails)(path)
        assert len(faults_in(path)) == 1 or name == "recovery-from-several"


def test_a_sound_policy_has_no_findings_but_a_worst_recovery(workdir):
    config = {"services": {"a": service(watchdog="7s"), "b": service(), "off": service(disabled=1)}}
    result, files = explore(workdir, config, "--sequences", 0)
    assert result.returncode == 0 and result.stdout.endswith("Findings: 0.\n")
    assert "Worst recovery from one fault: 7.002s, for a\n  when a hangs\n" in result.stdout
    assert "no watchdog or probe: 1.\n  b\n" in result.stdout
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


def explore_as_json(workdir, config, *arguments):
    return json.loads(explore(workdir, config, "--json", *arguments)[0].stdout)


def harms(report):
    return [(each["kind"], *each["services"], each["as_configured"]) for each in report["findings"]]


def test_weaknesses_come_ahead_of_limits_that_act_as_configured(workdir):
    services = {
        "critical": service(restart={"limit": {"crashes": 3, "then": "reboot"}}),
        "limited": service(restart={"limit": {"crashes": 3}}),
        "user": service(requires="limited"),
        "careless": service(on_restart=["stop victim"]),
        "victim": service(),
    }
    assert harms(explore_as_json(workdir, {"services": services}, "--sequences", 0)) == [
        ("down", "victim", False),
        ("reboot", "critical", True),
        ("down", "limited", "user", True),
    ]


def test_no_fault_is_blamed_for_what_boot_does(workdir):
    config = {
        "services": {"a": service(), "b": service(restart={"period": "6min"})},
        "triggers": [{"properties": {"sys.boot_completed": "1"}, "run": ["wait_for_prop x 1"]}],
    }
    config["triggers"][0]["run"].append("restart b")
    report = explore_as_json(workdir, config, "--sequences", 0)
    assert "wait_for_prop x 1" in report["boot"]["held_up_by"][0]["what"]
    assert report["findings"] == []
    assert report["recoveries"][0]["when"] == "b dies"


def test_a_boot_that_never_ends_is_a_failure(workdir):
    config = {
        "supervisor": {"command-timeout": "infinity"},
        "triggers": [{"event": "init", "run": ["wait_for_prop x 1"]}],
        "services": {"a": service()},
    }
    result, _ = explore(workdir, config)
    assert result.returncode == 1 and "half-booted" in result.stdout


def test_pairs_that_cannot_interact_are_left_out(workdir):
    config = {"services": {f"s{number}": service() for number in range(20)}}
    pairs = explore_as_json(workdir, config, "--sequences", 0)["pairs"]
    # A service's death or crash loop, after one of those or a crash loop from boot on.
    assert pairs == {"tried": 20 * 6, "needless": 80 * 80 - 20 * 6, "not_tried": 0}


def test_many_unwatched_services_take_one_line(workdir):
    config = {"services": {f"s{number}": service() for number in range(9)}}
    brief = "--max-pairs", 0, "--sequences", 0
    assert "probe: 9; --json names them.\nTried" in explore(workdir, config, *brief)[0].stdout
    assert explore_as_json(workdir, config, *brief)["unwatched"] == list(config["services"])


def fail_at_once(then):
    return service(restart={"limit": {"crashes": 1, "then": then}})


MEETINGS = {
    "the rescue ladder": {
        "services": {"a": fail_at_once("rescue"), "b": fail_at_once("rescue")},
        "rescue": {"steps": ["fail", {"run": ["stop c"]}]},
    },
    "a computed name": {
        "services": {
            "a": service(on_restart=["setprop whom c"]),
            "b": service(on_restart=["stop ${whom:-nobody}"]),
        },
    },
    "an event's condition": {
        "services": {
            "a": service(on_restart=["setprop armed 1"]),
            "b": service(on_restart=["trigger lost"]),
        },
        "triggers": [{"event": "lost", "properties": {"armed": "1"}, "run": ["stop c"]}],
    },
    "the states of two": {
        "services": {"a": service(restart="never"), "b": service(restart="never")},
        "triggers": [
            {"properties": {"init.svc.a": "failed", "init.svc.b": "failed"}, "run": ["stop c"]}
        ],
    },
}


@pytest.mark.parametrize("where", MEETINGS)
def test_pairs_that_meet_indirectly_are_tried(workdir, where):
    config = {**MEETINGS[where], "services": {**MEETINGS[where]["services"], "c": service()}}
    files = explore(workdir, config, "--sequences", 0)[1]
    assert sorted(faults_in(files["down-c"])) == ["kill: a", "kill: b"]


def test_it_says_what_there_was_no_time_for(workdir):
    result, _ = explore(workdir, {"services": {"a": service()}}, "--time-limit", 0)
    assert result.returncode == 1
    assert "Not tried: 4 single faults, 16 pairs and 1000 sequences. Raise --time" in result.stdout


def test_one_processor_finds_the_same_and_a_terminal_shows_progress(workdir):
    arguments = "--max-pairs", "99", "--sequences", "50"
    expected = explore(workdir, EXAMPLES / "device.yaml", *arguments)[0].stdout
    screen, terminal = pty.openpty()
    alone = ["taskset", "-c", str(min(os.sched_getaffinity(0))), tree.BIN / "zygotectl"]
    command = [*alone, "test", "--explore", EXAMPLES / "device.yaml", *arguments]
    result = subprocess.run(command, cwd=workdir, stdout=subprocess.PIPE, stderr=terminal)
    os.close(terminal)
    with open(screen, "rb", buffering=0) as shown:
        assert b"0 of 33 single faults" in shown.read(4096)
    assert result.stdout.decode() == expected


def test_only_its_own_stale_findings_are_removed(workdir):
    def again(config):
        write_config(workdir / "config.yaml", {"services": config})
        return zygotectl("test", "--explore", "config.yaml", "--sequences", 0, cwd=workdir).stdout

    fragile = {name: service(restart="never") for name in "ab"}
    files = explore(workdir, {"services": fragile}, "--sequences", 0)[1]
    edited = files["down-b"].read_text() + "# Known, and accepted.\n"
    files["down-b"].write_text(edited)

    assert "findings/down-b.2.yaml" in again(fragile)
    assert "now removed: 2." in again({"a": service(), "b": service()})
    assert [path.name for path in (workdir / "findings").glob("down-*")] == ["down-b.yaml"]
    assert files["down-b"].read_text() == edited


def test_a_finding_that_a_shorter_search_misses_is_kept(workdir):
    path = explore(workdir, {"services": {"a": service(restart="never")}})[1]["down-a"]
    result = zygotectl("test", "--explore", "config.yaml", "--time-limit", 0, cwd=workdir)
    assert "still hold, and so are kept: 1." in result.stdout and path.exists()


@pytest.mark.parametrize("limit", ["--time-limit 0", "--max-pairs 0 --sequences 0"])
def test_a_search_that_is_cut_short_loses_no_recovery(workdir, limit):
    files = explore(workdir, EXAMPLES / "device.yaml", "--sequences", 50)[1]
    before = {name: path.read_text() for name, path in files.items() if "recovery" in name}
    assert len(before) == 2
    zygotectl("test", "--explore", EXAMPLES / "device.yaml", *limit.split(), cwd=workdir)
    assert {name: files[name].read_text() for name in before} == before
    assert all(path.exists() for path in files.values())


def test_limits_can_be_accepted_but_not_weaknesses(workdir):
    limited = {"services": {"a": service(restart={"limit": {"crashes": 3}})}}
    assert explore(workdir, limited)[0].returncode == 1
    assert explore(workdir, limited, "--accept-limits")[0].returncode == 0
    storming = {"services": {"a": service(restart={"backoff": 0})}}
    assert explore(workdir, storming, "--accept-limits", "--sequences", 0)[0].returncode == 1
