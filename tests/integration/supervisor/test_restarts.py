"""Back-off, limits and requirements, on real processes. tests/unit has their arithmetic."""

import subprocess
import time

import pytest

from harness import procfs
from harness.puppet import READY, ask, puppet, service, shell
from harness.waiting import wait_for

YEAR = 365 * 86400


def test_a_dependant_does_not_defeat_the_limit(boot):
    restart = {"backoff": "1ms", "limit": {"crashes": 3}}
    supervisor = boot({"a": service(requires=["b"]), "b": shell("exit 1", restart=restart)})

    assert supervisor.wait_state("b", "failed")["starts"] == 3
    wait_for(lambda: supervisor.service("a")["reason"] == "requires b, which is failed")
    assert supervisor.service("a")["pid"] == 0


def test_a_loop_that_is_too_slow_for_the_window_still_trips(boot):
    restart = {"period": "30ms", "backoff": "1ms", "limit": {"crashes": 3, "within": "10ms"}}
    supervisor = boot({"slow": shell("exit 1", restart=restart)})

    slow = supervisor.wait_state("slow", "failed")
    assert "crashed 3 times with no healthy run between" in slow["reason"]


@pytest.mark.parametrize("healthy_after, state", [("0.001ms", "running"), ("1h", "restarting")])
def test_healthy_running_resets_the_back_off(boot, healthy_after, state):
    supervisor = boot(puppet("one", restart={"backoff": "1h", "healthy-after": healthy_after}))

    for starts in [1, 2]:
        supervisor.wait_state("one", "running", starts)
        ask(supervisor, "one", "os._exit(1)")

    wait_for(lambda: supervisor.service("one")["crashes"] == 2)
    assert bool(supervisor.wait_state("one", state)["next_start_monotonic"]) == (state != "running")


def test_dependants_come_back_unless_an_operator_stopped_them(boot):
    supervisor = boot({"a": service(requires="b"), "b": service(), "c": service(requires="b")})
    supervisor.ctl("stop", "c", check=True)

    supervisor.kill("b")

    assert supervisor.wait_state("a", "running", 2)["cause"] == "b killed by SIGKILL -> a"
    c = supervisor.service("c")
    assert (c["state"], c["starts"], c["held"]) == ("stopped", 1, True)


def test_a_periodic_job_does_not_crash_by_succeeding(boot):
    restart = {"when": "always", "period": "10ms", "limit": {"crashes": 2}}
    job = service(["true"], oneshot=True, restart=restart)
    supervisor = boot({"job": job, "user": service(requires="job")})

    wait_for(lambda: supervisor.service("job")["starts"] > 5)

    assert supervisor.service("job")["crashes"] == 0
    user = supervisor.service("user")
    assert (user["state"], user["starts"]) == ("running", 1)


def test_stop_ends_a_crash_loop(boot):
    supervisor = boot({"one": shell("exit 1", restart={"backoff": "1ms", "backoff-max": "1ms"})})
    wait_for(lambda: supervisor.service("one")["starts"] > 5)

    supervisor.ctl("stop", "one", check=True)

    one = supervisor.service("one")
    assert (one["state"], one["pid"], one["next_start_monotonic"]) == ("stopped", 0, 0)


def test_an_exit_while_reloading_is_a_crash_and_a_restart_clears_a_failure(boot):
    restart = {"limit": {"crashes": 1}}
    supervisor = boot(puppet("one", READY, ready="notify", restart=restart))

    ask(supervisor, "one", "notify('RELOADING=1'); os._exit(4)")
    assert "exited with status 4" in supervisor.wait_state("one", "failed")["reason"]

    supervisor.ctl("restart", "one", check=True)
    assert supervisor.service("one")["state"] == "running"


def test_on_restart_runs_at_death_and_never_after_stop(boot):
    commands = ["restart off", "restart --only-if-running idle", "restart held"]
    others = {"off": service(disabled=True), "idle": service(disabled=True), "held": service()}
    supervisor = boot({"one": service(on_restart=commands), **others})
    supervisor.ctl("stop", "held", "one", check=True)
    supervisor.ctl("start", "one", check=True)
    assert supervisor.service("off")["starts"] == 0

    supervisor.kill("one")

    assert supervisor.wait_state("off", "running")["cause"] == "one killed by SIGKILL -> off"
    assert supervisor.service("idle")["state"] == supervisor.service("held")["state"] == "stopped"


def test_a_record_of_a_pid_is_never_trusted(boot, workdir):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as bystander:
        (workdir / "run").mkdir()
        for record in ["pid", "run/lock"]:
            (workdir / record).write_text(f"{bystander.pid}\n")
        one = puppet("one", READY, ready="notify", writepid=[workdir / "pid"])
        supervisor = boot(one)
        ask(supervisor, "one", f"notify('MAINPID={bystander.pid}')")
        supervisor.wait_log("which is not one of its own")

        assert supervisor.stop() == 0
        assert procfs.is_alive(bystander.pid)


@pytest.fixture
def step_the_date():
    """Only for a guest."""
    offset = time.time() - time.monotonic()

    def step(years):
        time.clock_settime(time.CLOCK_REALTIME, offset + time.monotonic() + years * YEAR)

    yield step
    step(0)


@pytest.mark.real_kernel
def test_the_date_does_not_matter(step_the_date, supervise):
    services = {
        **puppet("starting", ready="notify", start_timeout="1h", stop_timeout="1s"),
        "looping": shell("exit 1", restart={"backoff": "200ms", "backoff-max": "200ms"}),
    }
    supervisor = supervise({"services": services})
    supervisor.wait_state("starting", "starting")

    for years in [1, -1]:
        step_the_date(years)
        starts = supervisor.service("looping")["starts"]
        wait_for(lambda: supervisor.service("looping")["starts"] > starts + 1)
    starting = supervisor.service("starting")
    assert (starting["state"], starting["starts"]) == ("starting", 1)

    ask(supervisor, "starting", "ignore(signal.SIGTERM)")
    supervisor.ctl("stop", "--no-wait", "starting", check=True)
    step_the_date(-2)
    supervisor.wait_state("starting", "stopped")
