"""What the files in a release's folder mean to the installation under test."""

import json
import re
import shutil

from harness.puppet import shell
from harness.supervisor import Supervisor, zygotectl
from harness.waiting import wait_for

CLIMBING = {
    "services": {
        "loops": shell(
            "exit 1", disabled=True, restart={"limit": {"crashes": 1, "then": "rescue"}}
        ),
    },
    "rescue": {"steps": [{"run": ["setprop persist.step first"]}, "reboot"]},
}
PROPERTIES = {"persist.empty": "", "persist.text": 'é "quoted" \\ ${not} 😀'}


def _meaning(config, *settings):
    yield f"check exits with {zygotectl('check', *settings, config).returncode}"
    graph = zygotectl("graph", *settings, config).stdout
    for name in re.findall(r'^ *"(\w+)" \[', graph, re.M):
        result = zygotectl("explain", "--json", *settings, "--config", config, name)
        if result.returncode == 0:
            restarts = sorted(json.loads(result.stdout)["restarts"])
            yield f"the death of {name} restarts {' '.join(restarts) or 'nothing'}"


def configurations(release, directory):
    config = release / "config"
    for layout in (config / "zygotes").glob("*.yaml"):
        facts = _meaning(config / "config.yaml", "--set", f"ro.zygote={layout.stem}")
        yield from (f"{layout.stem}: {fact}" for fact in facts)
    for example in (config / "examples").glob("*.yaml"):
        yield from (f"{example.name}: {fact}" for fact in _meaning(example))
    for scenario in (config / "examples/scenarios").glob("*.yaml"):
        yield f"{scenario.name}: test exits with {zygotectl('test', scenario).returncode}"


def _boot(directory):
    options = ["--record-reboots", "--state-dir", directory / "state"]
    return Supervisor(directory, CLIMBING, *options).wait_booted()


def make_state_file(directory):
    supervisor = _boot(directory)
    try:
        for name, value in PROPERTIES.items():
            supervisor.ctl("setprop", name, value, check=True)
        supervisor.ctl("start", "--no-wait", "loops", check=True)
        wait_for(lambda: supervisor.status()["reboots"], "a reboot")
    finally:
        supervisor.stop()
    return directory / "state/state.json"


def state(release, directory):
    """As it is read, and again once it has been written back."""
    (directory / "state").mkdir()
    shutil.copy(release / "state.json", directory / "state")
    for when in "read", "rewritten":
        supervisor = _boot(directory)
        try:
            status = supervisor.status()
            yield f"{when}: rescue level {status['rescue_level']}, reboots {status['reboots']}"
            for name, value in json.loads(supervisor.ctl("getprop", "--json").stdout).items():
                if name.startswith("persist."):
                    yield f"{when}: {name} is {json.dumps(value)}"
            supervisor.ctl("setprop", "persist.later", "1", check=True)
        finally:
            supervisor.stop()
