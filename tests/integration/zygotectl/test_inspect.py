"""zygotectl explain and graph."""

import json
import subprocess

import pytest

from harness import tree
from harness.puppet import service
from harness.scenarios import EXAMPLES
from harness.supervisor import write_config, zygotectl


def explain(config, *arguments):
    return json.loads(
        zygotectl("explain", "--config", config, "--json", *arguments, check=True).stdout
    )


@pytest.mark.parametrize(
    "config, name, restarts",
    [
        ("android8.yaml", "system_server", "system_server zygote media"),
        ("android8.yaml", "zygote", "zygote media system_server"),
        ("android8.yaml", "zygote_secondary", "zygote_secondary zygote media system_server"),
        ("android8.yaml", "media", "media"),
        ("android9.yaml", "system_server", "system_server zygote media netd zygote_secondary"),
        ("device.yaml", "telemetry", "telemetry"),
        ("device.yaml", "migrate-data", ""),
    ],
)
def test_blast_radius(config, name, restarts):
    assert explain(EXAMPLES / config, name)["restarts"] == restarts.split()


def test_set_chooses_the_layout():
    answer = explain(tree.SHIPPED_CONFIG, "--set", "ro.zygote=zygote64", "system_server")
    assert (answer["restarts"], answer["untouched"]) == (["system_server", "zygote"], [])


def test_triggers_limits_and_commands_count_and_periodic_jobs_do_not(workdir):
    services = {
        "a": service(on_restart=["setprop lost 1", "rm /lock"]),
        "b": service(),
        "job": service(oneshot=True, restart={"when": "always", "period": "1ms", "backoff": 0}),
        "frail": service(restart={"limit": {"crashes": 1, "then": "reboot"}}),
        "leaning": service(requires="frail"),
    }
    triggers = [{"properties": {"lost": "1"}, "run": ["restart b"]}]
    config = write_config(workdir / "config.yaml", {"services": services, "triggers": triggers})

    answer = explain(config, "a")
    assert (answer["restarts"], answer["effects"]) == (["a", "b"], ["rm /lock"])
    assert answer["chains"]["b"] == "property lost=1 -> b"

    answer = explain(config, "frail")
    assert (answer["restarts"], answer["stops"]) == ([], ["frail", "leaning"])
    assert answer["effects"][0].startswith("reboot: frail crashed 1 time")


def test_it_says_when_boot_leaves_the_service_down(workdir):
    services = {"a": service(**{"class": "late"}), "b": service()}
    triggers = [{"event": "never", "run": ["class_start late"]}]
    config = write_config(workdir / "config.yaml", {"services": services, "triggers": triggers})
    assert "boot never starts a" in zygotectl("explain", "--config", config, "a").stdout
    assert zygotectl("explain", "--config", config, "b").stdout.startswith("If b dies")


def test_victims_are_grouped_by_cause_and_a_start_is_no_restart(workdir):
    many = [f"one-of-many-{number}" for number in range(30)]
    services = {
        "a": service(on_restart=["restart b", "start job"]),
        "b": service(on_restart=[f"restart {name}" for name in many]),
        "job": service(oneshot=True),
        **{name: service() for name in many},
    }
    config = write_config(workdir / "config.yaml", {"services": services})
    text = zygotectl("explain", config, "a", check=True).stdout
    restarted, started = text.split("Started:\n")
    assert started == "  a killed by SIGKILL -> job\n" and "job" not in restarted
    assert restarted.split("  b -> ")[1].replace(",", "").split() == many
    assert max(map(len, text.splitlines())) <= 100
    assert explain(config, "a")["started"] == ["job"]


def test_an_unknown_service_is_bad_input():
    result = zygotectl("explain", "--config", EXAMPLES / "android8.yaml", "medai")
    assert result.returncode == 2 and "did you mean 'media'?" in result.stderr


@pytest.fixture
def awkward(workdir):
    services = {
        "node": service(description='"]; <b>\\', on_restart=["class_restart c", "stop absent"]),
        "a@1:x": service(requires="node", **{"class": "c"}),
        "end": service(after="a@1:x", on_restart=["restart --only-if-running node"]),
    }
    return write_config(workdir / "config.yaml", {"services": services})


def test_graphviz_reads_the_graph(awkward):
    text = zygotectl("graph", "--config", awkward, check=True).stdout
    laid_out = subprocess.run(["dot", "-Tjson0"], input=text, text=True, capture_output=True)
    assert laid_out.returncode == 0, laid_out.stderr
    graph = json.loads(laid_out.stdout)
    names = [node["name"] for node in graph["objects"]]
    assert names == ["node", "a@1:x", "end"]
    assert graph["objects"][0]["tooltip"] == '"]; <b>\\\\'
    assert {(names[e["tail"]], e["label"], names[e["head"]]) for e in graph["edges"]} == {
        ("node", "restarts", "a@1:x"),
        ("node", "required by", "a@1:x"),
        ("a@1:x", "before", "end"),
        ("end", "may restart", "node"),
    }


def test_mermaid(awkward):
    assert zygotectl("graph", "--format", "mermaid", awkward).stdout.splitlines() == [
        "flowchart TD",
        '  s0["node"]',
        '  s1["a#64;1#58;x"]',
        '  s2["end"]',
        "  s0 -->|restarts| s1",
        "  s0 -->|required by| s1",
        "  s1 -.->|before| s2",
        "  s2 -->|may restart| s0",
    ]


def test_a_large_graph_has_only_what_is_connected(workdir):
    services = {f"idle{number}": service() for number in range(200)}
    services |= {f"hal{number}": service(**{"class": "hal"}) for number in range(50)}
    services |= {"manager": service(on_restart=["class_restart hal"])}
    services |= {"a": service(on_restart=["restart b"]), "b": service()}
    path = write_config(workdir / "large.yaml", {"services": services})

    def boxes(*arguments):
        text = zygotectl("graph", *arguments, check=True).stdout
        laid_out = subprocess.check_output(["dot", "-Tjson0"], input=text, text=True)
        return {node["name"]: node["label"] for node in json.loads(laid_out)["objects"]}

    drawn = boxes(path)
    assert set(drawn) == {"manager", "hal0", "a", "b"}
    assert drawn["hal0"].startswith("50 services:") and "hal49" in drawn["hal0"]
    assert set(boxes(path, "b")) == set(boxes("--config", path, "--focus", "a")) == {"a", "b"}
    assert set(boxes("--config", path, "hal7")) == {"manager", "hal7"}
    assert len(boxes("--all", path)) == 253
    assert "50 services:<br>hal0, hal1" in zygotectl("graph", "--format", "mermaid", path).stdout
    assert "did you mean 'manager'" in zygotectl("graph", path, "manger").stderr
