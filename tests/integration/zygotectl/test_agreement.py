"""The simulator and the daemon agree, on random configurations and scenarios.

The simulator says how things stand once each step has run its course. That becomes the step's
expectation, which a real supervisor must then meet. Nothing that is drawn lets the outcome depend
on speed, so load cannot make the two differ. scripts/agree plays many more seeds.
"""

import json
import os
import random
import re
from collections import Counter

import pytest

from harness.scenarios import passes
from harness.supervisor import write_config, zygotectl
from harness.waiting import DEADLINE

FIRST = int(os.environ.get("ZYGOTE_TEST_AGREE_SEED", 1))
SEEDS = range(FIRST, FIRST + int(os.environ.get("ZYGOTE_TEST_AGREE_COUNT", 6)))
N_STEPS = 10
STATES = "stopped|waiting|starting|running|stopping|restarting|failed|unavailable"
EVENT = re.compile(rf"^ +[\d.]+s  (\S+) +({STATES}|escalation \((\w+)\))(?:: (.*))?$", re.M)


class Dice(random.Random):
    def maybe(self, chance=0.35):
        return self.random() < chance


def draw_program(dice, name, zygotes):
    kind = dice.choice(["plain", "plain", "notify", "probe", "oneshot", "unit", "zygote", "forked"])
    if kind == "zygote":
        return {"zygote": {"abi": 64, "warm-restart": dice.maybe(0.7)}, "watchdog": "infinity"}
    if kind == "unit":
        return {"unit": f"{name}.service"}
    if kind == "forked" and zygotes:
        return {"command": name, "forked-by": dice.choice(zygotes), "ready": "notify"}
    if kind == "oneshot":
        return {"command": name, "oneshot": True}

    keys = {"command": name}
    if kind in ("notify", "probe"):
        keys["ready"] = kind
        keys["probe"] = {"command": "ask", "every": "40ms", "timeout": "30ms", "failures": 2}
    if dice.maybe():
        keys["stop-command"] = f"quit {name}"
    return keys


def draw_service(dice, name, names, earlier):
    keys = draw_program(dice, name, [other for other in earlier if "zygote" in earlier[other]])
    others = [other for other in names if other != name]
    keys["restart"] = {
        "backoff": "5ms",
        "backoff-max": "20ms",
        "healthy-after": dice.choice(["0s", "1h"]),
    }
    if "oneshot" not in keys:
        keys["restart"]["when"] = dice.choice(["always"] * 4 + ["on-failure", "never"])
    if dice.maybe():
        then = dice.choice(["fail", "reboot", {"run": [f"rm /cure/{name}"]}])
        keys["restart"]["limit"] = {"crashes": dice.randint(1, 3), "within": "1d", "then": then}
    if earlier and dice.maybe(0.5):
        keys[dice.choice(["after", "requires"])] = dice.choice(list(earlier))
    if dice.maybe():
        keys["before-start"] = [f"mkdir /prepare/{name}"]
    if dice.maybe(0.1):
        keys["disabled"] = True
    commands = [f"restart {other}" for other in others]
    commands += [f"restart --only-if-running {dice.choice(others)}", f"write /lost/{name} 1"]
    keys["on-restart"] = dice.sample(commands, dice.choice([0, 0, 1, 1, 2]))
    return keys


def warm_pair():
    """Chance alone seldom makes a warm start. The death of s1 does, with these."""
    restart = {"healthy-after": "0s"}
    zygote = {"zygote": {"abi": 64, "warm-restart": True}, "watchdog": "infinity"}
    server = {"command": "s1", "forked-by": "s0", "ready": "notify", "on-restart": ["restart s0"]}
    return {"s0": {**zygote, "restart": restart}, "s1": {**server, "restart": restart}}


def draw_config(dice, services):
    names = [f"s{number}" for number in range(len(services) + dice.randint(3, 5))]
    for name in [name for name in names if name not in services]:
        services[name] = draw_service(dice, name, names, services)
    triggers = [
        {"properties": {"order": verb}, "run": [f"{verb} {dice.choice(names)}"]}
        for verb in ("start", "stop", "restart")
    ]
    return {"services": services, "triggers": triggers}


def draw_behaviour(dice, name, keys):
    step = {"behave": name}
    times = ["start-time", "stop-time"]
    if "zygote" in keys:
        step["warm-start-time"] = f"{dice.randint(0, 40)}ms"
    elif "oneshot" not in keys:
        times.append("child-stop-time")
    step |= {key: f"{dice.randint(1, 40)}ms" for key in times if dice.maybe()}
    if dice.maybe():
        step["on-signal"] = {"HUP": "ignore", "TERM": f"exit {dice.choice([0, 7])}"}
    return step


def draw_step(dice, services, states):
    running = [name for name in services if states[name] == "running"]
    if not running or dice.maybe(0.25):
        verb = dice.choice(["start", "start", "stop", "restart"])
        return {"setprop": {"order": verb}} if dice.maybe() else {verb: dice.choice(list(services))}
    name = dice.choice(running)
    if "probe" in services[name] and dice.maybe():
        return {"hang": name}
    if dice.maybe():
        return {"exit": name, "status": dice.choice([0, 3])}
    return {"kill": name, "signal": dice.choice(["KILL", "KILL", "TERM", "HUP", "SEGV"])}


def write_steps(workdir, steps):
    path = workdir / "scenario.yaml"
    lines = "".join(f"  - {json.dumps(step)}\n" for step in steps)
    path.write_text(f"config: config.yaml\nsteps:\n{lines}")
    return path


def simulate(workdir, steps):
    """The events of a minute from the last step on."""
    path = write_steps(workdir, [*steps, {"wait": "1min"}, {"expect": {"booted": True}}])
    return EVENT.findall(zygotectl("test", "--verbose", path).stdout.split("> expect")[-2])


def expectation(events, services, states, counts_starts):
    """Brings the states up to date, too."""
    starts = dict.fromkeys(states, 0)
    causes = {}
    for name, word, escalation, text in events:
        states[name] = states[name] if escalation else word
        if word == "starting":
            starts[name] += 1
            causes[name] = text
    expected = {"booted": True, "state": dict(states)}
    expected["escalation"] = [event[2] for event in events if event[2]] or "none"
    if causes:
        expected["cause"] = causes
    if zygotes := [name for name in causes if "zygote" in services[name]]:
        expected["warm"] = {name: "(warm start)" in causes[name] for name in zygotes}
    return {**expected, "restarts": starts} if counts_starts else expected


def commands_in(report):
    return Counter(re.findall(r" command: (.*)", report))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_daemon_does_what_the_simulator_says(workdir, seed):
    dice = Dice(seed)
    is_warm = seed % 3 == 0
    config = draw_config(dice, warm_pair() if is_warm else {})
    services = config["services"]
    write_config(workdir / "config.yaml", config)
    zygotectl("check", workdir / "config.yaml", check=True)
    states = dict.fromkeys(services, "stopped")
    steps = [draw_behaviour(dice, name, keys) for name, keys in services.items()]

    for number in range(N_STEPS + 1):
        if is_warm and number == 1:
            steps.append({"kill": "s1"})
        elif number > 0:
            steps.append(draw_step(dice, services, states))
        expected = expectation(simulate(workdir, steps), services, states, counts_starts=number > 0)
        steps.append({"expect": expected, "within": DEADLINE / 2})
    steps += [{"wait": "100ms"}, {"expect": {"others": "untouched"}}]

    path = write_steps(workdir, steps)
    print((workdir / "config.yaml").read_text(), path.read_text(), sep="\n")
    simulated, live = passes("--verbose", path), passes("--verbose", "--stand-ins", path)
    assert "(warm start)" in live or not is_warm
    assert commands_in(live) == commands_in(simulated)
