"""What status and events show is true, and no more than is needed."""

import json

from harness.puppet import READY, ask, puppet, service
from harness.waiting import wait_for


def test_a_periodic_job_is_no_cascade_and_pushes_nothing_out(boot):
    job = service("true", oneshot=True, restart={"when": "always", "period": "1ms"})
    supervisor = boot({"job": job, "one": service()})
    supervisor.kill("one")
    supervisor.wait_state("one", "running", 2)
    starts = supervisor.service("job")["starts"]

    wait_for(lambda: supervisor.service("job")["starts"] > starts + 100)

    assert [event["service"] for event in supervisor.events("cascade")] == ["one"]
    assert len(supervisor.ctl("events").stdout.splitlines()) < 20
    assert supervisor.log().count("job") < 5
    assert supervisor.ctl("events", "--all").stdout.count("job") >= 128
    booted = supervisor.events("booted")[0]["sequence"]
    routine = [each for each in supervisor.events() if each.get("routine")]
    assert len([each for each in routine if each["sequence"] > booted]) == 128
    assert [each["name"] for each in supervisor.crashes()] == ["one"]


def test_a_job_that_is_done_is_not_missing(boot):
    hourly = {"when": "always", "period": "1h"}
    supervisor = boot({
        "web": service(description="Serves the \x1b[2Jpages"),
        "setup": service("true", oneshot=True),
        "backup": service("true", oneshot=True, restart=hourly),
    })

    wait_for(lambda: supervisor.status()["status_text"] == "1 of 1 services running; 2 done")
    shown = supervisor.ctl("status").stdout
    assert shown.count(" done  ") == 2 and r"Serves the \x1b[2Jpages" in shown


def test_status_shows_an_errno_and_a_reload(boot):
    supervisor = boot(puppet("one", READY, ready="notify"))

    ask(supervisor, "one", r"notify('RELOADING=1\nERRNO=28')")

    wait_for(lambda: "reloading" in supervisor.ctl("status").stdout)
    assert "error 28, No space left on device" in supervisor.ctl("status").stdout


def test_a_long_line_arrives_whole_or_says_that_it_goes_on(boot):
    supervisor = boot(puppet("one"), also={"supervisor": {"log-tail": "1M"}})
    line = json.dumps({"payload": "x" * 3000})

    ask(supervisor, "one", f"say({line!r}), say('y' * 20000)")

    wait_for(lambda: len(supervisor.output("one")) == 3)
    assert supervisor.output("one") == [line, "y" * 16384 + " [line continues]", "y" * 3616]
    supervisor.wait_log(f"]: {line}\n")


def test_a_cascade_fits_80_columns_and_tells_its_cause_once(supervise):
    supervisor = supervise().wait_booted()
    wait_for(supervisor.apps)
    supervisor.kill("zygote_secondary")
    supervisor.wait_state("system_server", "running", 2)
    wait_for(supervisor.apps)
    supervisor.wait_crashes(1)

    commands = ["status"], ["events"], ["ps"], ["crashes"], ["crashes", "1"], ["help"]
    shown = {" ".join(words): supervisor.ctl(*words, check=True).stdout for words in commands}
    assert [line for line in "".join(shown.values()).splitlines() if len(line) > 80] == []
    assert " ".join(shown["events"].split()).count("killed by SIGKILL") == 1
    assert " ".join(shown["status"].split()).count("killed by SIGKILL ->") == 1
