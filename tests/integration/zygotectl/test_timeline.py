"""zygotectl timeline."""

import subprocess
from xml.etree import ElementTree

from harness import tree
from harness.puppet import service
from harness.scenarios import EXAMPLES, passes, write_scenario
from harness.supervisor import zygotectl
from harness.waiting import wait_for

SVG = "{http://www.w3.org/2000/svg}"


class Picture:
    def __init__(self, text):
        rendering = subprocess.run(["rsvg-convert"], input=text.encode(), capture_output=True)
        assert rendering.stdout.startswith(b"\x89PNG"), rendering.stderr
        assert "href" not in text and "<script" not in text
        self.root = ElementTree.fromstring(text)
        self.words = [element.text for element in self.root.iter(SVG + "text")]
        self.lanes = [element.text for element in self.root.findall("*[@class='lane']")]
        self.arrows = [element[0].text for element in self.root.findall("*[@class='cause']")]

    def states(self, lane):
        every = self.root.findall(SVG + "rect[@class]")
        bars = [bar for bar in every if bar[0].text.split()[0] == lane]
        starts = [float(bar.get("x")) for bar in bars]
        assert starts == sorted(set(starts))
        return [bar.get("class") for bar in bars]


def test_the_readme_picture_is_current():
    drawn = zygotectl("timeline", tree.SOURCE / "docs/timeline.yaml", check=True).stdout
    assert drawn == (tree.SOURCE / "docs/timeline.svg").read_text()
    assert "NOT MET" not in drawn


def test_a_scenario_looks_the_same_simulated_and_live(workdir):
    scenario = EXAMPLES / "scenarios/system-server-dies.yaml"
    for how in [], ["--stand-ins"]:
        passes(*how, "--timeline", workdir / "t.svg", scenario)
        picture = Picture((workdir / "t.svg").read_text())
        assert picture.lanes == ["zygote", "zygote_secondary", "system_server", "media"]
        assert picture.arrows == ["system_server -> zygote", "zygote -> media"]
        assert picture.states("zygote_secondary")[-2:] == ["starting", "running"]
        assert picture.states("media")[-4:] == ["stopping", "restarting", "starting", "running"]
        assert "kill system_server" in picture.words


def test_text_stays_text(workdir):
    hostile = "</text><script>&\"' \x01\ufffe\uffff"
    step = r'setprop: {a: "</text><script>&"}'
    path = write_scenario(workdir, {}, step, name=hostile)
    picture = Picture(zygotectl("timeline", path, check=True).stdout)
    assert picture.words[0] == "</text><script>&\"' " + r"\x01\xef\xbf\xbe\xef\xbf\xbf"
    assert "setprop a </text><script>&" in picture.words


def test_a_long_note_is_cut_between_characters(workdir):
    path = write_scenario(workdir, {}, f"setprop: {{ab: {'é' * 40}}}")
    assert "setprop ab " + "é" * 26 in Picture(zygotectl("timeline", path).stdout).words


def test_a_long_story_says_what_it_leaves_out(workdir):
    steps = "repeat: 2000, steps: [kill: a, wait: 1min]"
    path = write_scenario(workdir, {"services": {"a": service()}}, steps)
    assert "The first 2003 events are left out." in zygotectl("timeline", path).stdout


def test_a_running_supervisor(supervise):
    services = {"a": service(on_restart=["restart b"]), "b": service(), "off": service(disabled=1)}
    supervisor = supervise({"services": services}).wait_booted()
    supervisor.kill("a")
    supervisor.wait_state("b", "running", starts=2)

    picture = Picture(supervisor.ctl("timeline", check=True).stdout)
    assert (picture.lanes, picture.arrows) == (["a", "b", "off"], ["a -> b"])
    assert {"booted", "a killed by SIGKILL"} <= set(picture.words)
    assert picture.states("off") == ["stopped"]


def test_what_a_supervisor_has_forgotten_is_not_made_up(supervise):
    # Each of these commands fails with a warning, and 2048 events are kept.
    triggers = [{"properties": {"flood": "1"}, "run": ["stop a"] + ["start ${unset}"] * 2100}]
    supervisor = supervise({"services": {"a": service()}, "triggers": triggers}).wait_booted()
    supervisor.ctl("setprop", "flood", "1", check=True)
    supervisor.wait_state("a", "stopped")
    wait_for(lambda: "events not kept" in supervisor.ctl("timeline").stdout)

    assert Picture(supervisor.ctl("timeline").stdout).states("a")[-1] == "stopped"


def test_an_unwritable_picture_is_a_failure():
    result = zygotectl("timeline", "--output", "/dev/full", tree.SOURCE / "docs/timeline.yaml")
    assert result.returncode == 1 and "cannot write /dev/full: No space" in result.stderr


def test_among_many_services_only_those_involved_are_drawn(workdir):
    services = {f"idle{number}": service() for number in range(200)}
    services |= {name: service(on_restart=[f"restart {to}"]) for name, to in ("ab", "bc")}
    services |= {"c": service(), "d": service()}
    at_boot = {"properties": {"sys.boot_completed": "1"}, "run": ["restart idle0"]}
    config = {"services": services, "triggers": [at_boot]}
    path = write_scenario(workdir, config, "wait: 1s", "kill: [a, d]", "wait: 1s")

    def lanes(*arguments):
        return Picture(zygotectl("timeline", *arguments, check=True).stdout).lanes

    assert lanes(path) == ["a", "b", "c", "d"]
    assert lanes(path, "b") == lanes("--focus", "a,c", path) == ["a", "b", "c"]
    assert lanes("--config", workdir / "config.yaml", "--focus", "idle7") == ["idle7"]
    assert zygotectl("timeline", "--all", path).stdout.count('class="lane"') == 204
    result = zygotectl("timeline", path, "idle2000")
    assert result.returncode == 2 and "there is no service 'idle2000'" in result.stderr


def test_a_name_that_promises_another_format_is_refused(workdir):
    path = write_scenario(workdir, EXAMPLES / "android8.yaml", "kill: media")
    for command in ("timeline", "-o"), ("test", "--timeline"):
        result = zygotectl(*command, workdir / "t.PNG", path)
        assert result.returncode == 2 and "a timeline is SVG" in result.stderr
        assert not (workdir / "t.PNG").exists()
