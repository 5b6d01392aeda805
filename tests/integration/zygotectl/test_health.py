"""zygotectl status --check."""

import json

from harness.puppet import service
from harness.waiting import wait_for


def complaints(supervisor, *names):
    result = supervisor.ctl("status", "--check", *names)
    assert result.returncode == bool(result.stderr)
    return result.stderr


def test_what_is_down_on_purpose_is_healthy_unless_it_is_named(boot):
    services = {
        "up": service(),
        "held": service(),
        "idle": service(disabled=True),
        "done": service("true", oneshot=True),
        "busy": service(oneshot=True, disabled=True),
        "periodic": service("true", oneshot=True, restart={"when": "always", "period": "1h"}),
    }
    supervisor = boot(services)
    supervisor.ctl("stop", "held", check=True)
    supervisor.ctl("start", "--no-wait", "busy", check=True)
    supervisor.wait_state("busy", "starting")
    wait_for(lambda: all(supervisor.service(x)["succeeded"] for x in ("done", "periodic")))

    assert complaints(supervisor) == complaints(supervisor, "up", "done", "periodic") == ""
    assert "held is stopped" in complaints(supervisor, "up", "held")


def test_what_is_unhealthy(boot):
    services = {
        "up": service(),
        "failed": service("false", oneshot=True),
        "crashed": service(restart={"period": "1h"}),
        "unready": service(ready="notify", start_timeout="1h", disabled=True),
    }
    supervisor = boot(services)
    supervisor.kill("crashed")
    supervisor.ctl("start", "--no-wait", "unready", check=True)
    for name, state in ("crashed", "restarting"), ("failed", "failed"), ("unready", "starting"):
        supervisor.wait_state(name, state)

    said = complaints(supervisor)
    for line in "failed is failed: ", "crashed is restarting", "unready is starting":
        assert line in said
    assert complaints(supervisor, "up") == ""
    assert supervisor.ctl("status").returncode == 0
    result = supervisor.ctl("status", "--check", "--json")
    assert (result.returncode, len(json.loads(result.stdout)["services"])) == (1, len(services))


def test_a_boot_that_is_held_up(supervise):
    supervisor = supervise({"triggers": [{"event": "init", "run": ["wait_for_prop go 1"]}]})
    assert "boot is not complete" in complaints(supervisor)
    supervisor.ctl("setprop", "go", "1", check=True)
    assert complaints(supervisor.wait_booted()) == ""
