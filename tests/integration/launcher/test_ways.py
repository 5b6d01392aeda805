"""Whether a start had the preload, as the user learns it: asked for, on a terminal, in status."""

import json
from contextlib import closing

import pytest

from harness import apps
from harness.preloading import PLAIN_ENVIRONMENT, complete, preloaded
from harness.terminal import Terminal
from harness.waiting import wait_for

# No interpreter that is already running can honour this.
SLOW = {"PYTHONHASHSEED": "7"}
APP = "open('ran', 'a').close(); print('hi'.upper())"


@pytest.fixture
def zygote(workdir):
    (workdir / "app.py").write_text(APP)
    with preloaded(64, {"runtimes": ["python"]}) as started:
        yield started


def test_explain_says_which_way_and_runs_nothing(zygote, workdir):
    def explain(*words, **variables):
        command = [*zygote.command[:-1], "--explain", *words]
        return complete(command, cwd=workdir, env={**PLAIN_ENVIRONMENT, **variables})

    assert explain("app.py").stdout.startswith(b"preloaded: ")
    assert explain("app.py", **SLOW).stdout.startswith(b"fresh (variable): ")
    assert explain("touch", "ran").stdout.startswith(b"executed: ")
    assert explain(apps.probe(64), PROBE_DIE="1").stdout.startswith(b"preloaded: ")
    zygote.supervisor.ctl("setprop", "wrap.traced", "env", check=True)
    wait_for(lambda: b"fresh (wrapper): " in explain("--name=traced", "app.py").stdout)
    missing = explain("no-such-command")
    assert (missing.returncode, missing.stdout) == (127, b"")
    assert not (workdir / "ran").exists() and zygote.status()["slow_starts"] == {}


def test_a_slow_start_is_explained_on_a_terminal_only(zygote, workdir):
    assert zygote.run("app.py", cwd=workdir, env=SLOW).stderr == b""
    command = " ".join(map(str, [*zygote.command, "app.py"]))
    with closing(Terminal(workdir, **PLAIN_ENVIRONMENT)) as terminal:
        terminal.type(command + "\n", then="app.py\r\n")
        assert "slow" not in terminal.type("", then="HI")
        terminal.type(f"PYTHONHASHSEED=7 {command}\n", then="app.py\r\n")
        (line,) = terminal.type("", then="HI").splitlines()
        assert "zygotectl: slow start: " in line


def test_status_counts_slow_starts_of_apps_and_services(workdir):
    (workdir / "app.py").write_text("import signal, sys; sys.argv[1:] or signal.pause()")
    service = {"forked-by": "zygote", "command": [workdir / "app.py"]}
    services = {"quick": service, "slow": {**service, "environment": SLOW}}
    with preloaded(64, {"runtimes": ["python"]}, services=services) as zygote:
        supervisor = zygote.supervisor.wait_booted()
        for variables in SLOW, {}, SLOW:
            zygote.output(workdir / "app.py", "once", env=variables)
        wait_for(lambda: zygote.status()["slow_starts"] == {"variable": 3}, "three slow starts")
        assert not any("slow" in name for name in zygote.status()["facts"])
        assert supervisor.service("slow")["slow_start"] == "variable"
        assert "slow_start" not in supervisor.service("quick")
        shown = supervisor.ctl("status").stdout
        assert "slow starts: variable 3" in shown and "without the preload: variable" in shown
        wait_for(lambda: any("slow start: " in line for line in supervisor.output("slow")))

        config = json.loads(supervisor.config_path.read_text())
        config["services"]["slow"] = service
        assert supervisor.reconfigure(config).returncode == 0
        wait_for(lambda: "slow_start" not in supervisor.service("slow"), "the note to go")


def test_the_way_is_reported_only_to_a_client_that_asks(start_zygote):
    client = start_zygote(64).connect()
    way = client.start("--report-way", "--dry-run", "hello.so")
    assert (way.pid, way.kind, way.value, way.text[0]) == (-1, 6, 1, " ")
    assert client.wait(apps.started(client.read_record())) == 0
    apps.started(client.start("hello.so"))
    assert start_zygote(64, name="other").connect().spawn("--report-way", "hello.so") == -1
