"""Probes and before-start, on programs that a test can steer."""

import signal

import pytest

from harness import procfs
from harness.puppet import service, shell
from harness.waiting import wait_for

# It takes connections and never answers or closes one, so only the kernel knows that it has.
HOARDER = """
import socket, sys
server = socket.socket(getattr(socket, sys.argv[1]))
server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
server.bind(eval(sys.argv[2]))
server.listen()
held = []
while True:
    held.append(server.accept())
    print("accepted", flush=True)
"""


@pytest.mark.root
def test_a_probe_runs_as_the_service_and_leaves_no_trace(supervise, workdir):
    workdir.chmod(0o777)
    script = f"echo $(id -u) $MODE >>{workdir}/seen; echo noise; test -e {workdir}/well"
    probe = {"command": ["sh", "-c", script], "every": "20ms", "timeout": "1h"}
    keys = {"user": 80000, "environment": {"MODE": "x"}}
    supervisor = supervise({"services": {"a": service(ready="probe", probe=probe, **keys)}})

    def probes():
        return (workdir / "seen").read_text().splitlines() if (workdir / "seen").exists() else []

    wait_for(lambda: len(probes()) > 4)
    assert supervisor.service("a")["state"] == "starting"
    (workdir / "well").touch()
    supervisor.wait_booted()
    events, so_far = supervisor.events(), len(probes())
    wait_for(lambda: len(probes()) > so_far + 4)

    assert set(probes()) == {"80000 x"}
    assert supervisor.events() == events and "noise" not in supervisor.log()


def test_failures_in_a_row_are_a_hang_with_evidence_and_a_cascade(boot, workdir):
    sick = workdir / "sick"
    probe = {"command": ["sh", "-c", f"! ls {sick}"], "every": "20ms", "timeout": "1h"}
    watched = service(probe=probe, before_start=[f"rm {sick}"], on_restart=["restart b"])
    supervisor = boot({"a": watched, "b": service()})

    sick.touch()

    cause = supervisor.wait_state("b", "running", starts=2)["cause"]
    assert cause == f"a hung: its probe failed 3 times (exited with status 1: {sick}) -> b"
    supervisor.wait_log("a hangs; its threads")


def test_a_probe_that_hangs_is_killed_and_blocks_nothing(boot):
    probe = {"command": "tail -f /dev/null", "every": "10ms", "timeout": "50ms", "failures": 2}
    supervisor = boot({"a": service(probe=probe, restart="never")})

    assert "no answer within 50ms" in supervisor.wait_state("a", "failed")["reason"]
    wait_for(lambda: not procfs.children(supervisor.pid), "the probes to be gone")


def test_a_start_that_times_out_says_what_the_probe_found(supervise, workdir, clock):
    probe = {
        "command": ["sh", "-c", f"echo . >>{workdir}/tries; echo not yet; false"],
        "timeout": "9h",
    }
    services = {"a": service(ready="probe", probe=probe, start_timeout="1h", restart="never")}
    supervisor = supervise({"services": services}, env=clock.environment)
    wait_for(lambda: (workdir / "tries").exists() and (workdir / "tries").stat().st_size > 2)

    # Coming late to a deadline is excused, so many times.
    wait_for(
        lambda: clock.advance(supervisor, 3600) or supervisor.service("a")["state"] == "failed"
    )

    assert "(probe: exited with status 1: not yet)" in supervisor.service("a")["reason"]


@pytest.mark.parametrize("family", ["AF_INET", "AF_UNIX"])
def test_connect_passes_only_while_the_server_accepts(boot, workdir, free_port, family):
    address = str(workdir / "s") if family == "AF_UNIX" else ("127.0.0.1", free_port)
    target = address if family == "AF_UNIX" else f"localhost:{free_port}"
    probe = {"connect": target, "every": "20ms", "timeout": "1h", "failures": 1}
    command = ["/usr/bin/python3", "-IS", "-c", HOARDER, family, repr(address)]
    keys = service(command, ready="probe", probe=probe, restart="never")
    supervisor = boot({"a": keys})
    wait_for(lambda: len(supervisor.output("a")) > 3)

    supervisor.kill("a", signal.SIGSTOP)
    probe["timeout"] = "100ms"
    supervisor.reconfigure({"services": {"a": keys}})

    assert "hung: its probe failed" in supervisor.wait_state("a", "failed")["reason"]


def test_before_start_runs_at_every_start_in_the_services_environment(boot, workdir):
    note = ["exec", "sh", "-c", f"echo $MODE >>{workdir}/run/starts"]
    keys = {"before_start": [f"mkdir {workdir}/run 0750", note], "environment": {"MODE": "x"}}
    supervisor = boot({"a": shell(f"cat {workdir}/run/starts; exec sleep infinity", **keys)})
    wait_for(lambda: supervisor.output("a") == ["x"])

    supervisor.kill("a")

    wait_for(lambda: supervisor.output("a") == ["x", "x", "x"])


def test_a_stop_ends_a_before_start_that_hangs(supervise, workdir):
    keys = service(f"touch {workdir}/ran", before_start=["exec sleep infinity"], stop_timeout="1h")
    supervisor = supervise({"services": {"a": keys}})
    wait_for(supervisor.family)

    supervisor.ctl("stop", "a", check=True)

    assert not supervisor.family() and not (workdir / "ran").exists()
