"""What a crash record says, and what points to it."""

import os
import signal
from pathlib import Path

import pytest

from harness.puppet import READY, ask, puppet, service, shell
from harness.waiting import wait_for

NO_CORE = {"core": 0}


def test_a_crash_has_a_record_with_its_cascade(boot):
    supervisor = boot({
        **puppet("db", on_restart=["restart cache"], rlimits=NO_CORE),
        "cache": service(),
        "web": service(requires=["cache"]),
    })
    pid = supervisor.service("db")["pid"]

    ask(supervisor, "db", r"os.write(2, b'out of \x1b[2J\xff\n'), os.kill(os.getpid(), 11)")

    (record,) = supervisor.wait_crashes(1)
    expected = {
        "name": "db", "role": "service", "kind": "crash", "reason": "killed by SIGSEGV", "pid": pid,
        "signal": "SIGSEGV", "core_dumped": False, "last_lines": [r"out of \x1b[2J\xff"],
        "boot_id": Path("/proc/sys/kernel/random/boot_id").read_text().strip(),
    }
    assert {key: record[key] for key in expected} == expected
    assert [tuple(member.values()) for member in record["cascade"]] == [
        ("db", ""), ("cache", "db"), ("web", "cache")]
    assert supervisor.wait_state("db", "running", 2)["last_crash"] == record["id"]
    assert supervisor.events("cascade")[0]["crash"] == record["id"]
    for shown in supervisor.ctl("status").stdout, supervisor.ctl("events").stdout, supervisor.log():
        assert f"'zygotectl crashes {record['id']}'" in shown
    text = supervisor.ctl("crashes", record["id"]).stdout
    assert "cache -> web" in text and r"out of \x1b[2J" in text and "\x1b" not in text


def test_last_lines_belong_to_the_run_that_ended(boot, workdir):
    script = f"mkdir {workdir}/ran 2>/dev/null || kill -SEGV $$; echo no such table; exit 1"
    restart = {"backoff": "1ms", "limit": {"crashes": 3, "then": "fail"}}
    supervisor = boot({"db": shell(script, restart=restart, rlimits=NO_CORE)})

    assert supervisor.wait_state("db", "failed")["last_lines"] == []
    first, second, third = supervisor.wait_crashes(3)
    assert (first["status"], first["last_lines"]) == (1, ["no such table"])
    assert (second["signal"], second["last_lines"]) == ("SIGSEGV", [])
    assert "escalation" not in second
    assert (third["escalation"], third["loop"]) == ("fail", first["id"])
    assert "first" not in second and (third["first"], third["repeat"]) == (second["id"], 1)


def test_a_core_is_mentioned(boot, workdir):
    pattern = Path("/proc/sys/kernel/core_pattern").read_text()
    if "/" in pattern or pattern[0] in "|@":
        pytest.skip("a core would land outside the test's directory")
    one = service(restart="never", directory=workdir, rlimits={"core": 1 << 24})
    supervisor = boot({"one": one})

    supervisor.kill("one", signal.SIGSEGV)

    assert supervisor.wait_state("one", "failed")["reason"] == "killed by SIGSEGV (core dumped)"
    assert supervisor.wait_crashes(1)[0]["core_dumped"]


def test_a_hang_that_takes_force_is_one_record(boot):
    deaf = f"ignore(signal.SIGABRT), {READY}"
    supervisor = boot(puppet("one", deaf, ready="notify", watchdog="1h", stop_timeout="50ms"))

    ask(supervisor, "one", "say('stuck'), notify('WATCHDOG=trigger')")

    supervisor.wait_state("one", "running", 2)
    (record,) = supervisor.wait_crashes(1)
    assert (record["kind"], record["signal"]) == ("hang", "SIGKILL")
    assert record["last_lines"] == ["stuck"]
    assert record["reason"].startswith("hung: it triggered its own watchdog; killed after")


@pytest.mark.parametrize("handler, expected", [
    ("None", []),
    ("ignore(signal.SIGTERM)", [("forced-kill", "SIGKILL")]),
    ("on(signal.SIGTERM, os.abort)", [("crash", "SIGABRT")]),
])
def test_a_stop_has_a_record_only_if_it_goes_wrong(boot, handler, expected):
    timeout = "50ms" if "ignore" in handler else "1h"
    supervisor = boot(
        puppet("one", f"{handler}, {READY}", ready="notify", stop_timeout=timeout, rlimits=NO_CORE))

    supervisor.ctl("stop", "one", check=True)

    assert [(each["kind"], each["signal"]) for each in supervisor.crashes()] == expected
    assert supervisor.service("one")["crashes"] == 0


def test_a_start_that_fails_has_a_record_with_what_its_commands_said(boot):
    check = ["exec", "sh", "-c", "echo line 3 is bad; exit 1"]
    supervisor = boot({"one": service(before_start=[check], restart="never")})

    (record,) = supervisor.wait_crashes(1)
    assert (record["kind"], record["last_lines"]) == ("failed-start", ["line 3 is bad"])
    assert "pid" not in record and "status" not in record


def test_a_record_is_bounded_and_keeps_the_end_of_the_output(boot):
    noise = r"for n in $(seq 60); do head -c 5000 /dev/zero | tr '\0' '\"'; echo $n; done; exit 1"
    services = {"one": shell(noise, restart="never")}
    supervisor = boot(services, also={"supervisor": {"log-tail": "1M"}})

    (record,) = supervisor.wait_crashes(1)
    assert 0 < len(record["last_lines"]) < 50 and record["last_lines"][-1].endswith('" [cut]')
    file = supervisor.runtime_dir / "state/crashes/1.json"
    assert file.stat().st_size < 64 << 10 and file.stat().st_mode & 0o077 == 0


def test_an_id_that_is_wrong_is_explained(boot):
    supervisor = boot({"one": service()})

    assert supervisor.ctl("crashes").stdout == "No crash records.\n"
    absent, word = supervisor.ctl("crashes", 7), supervisor.ctl("crashes", "one")
    assert absent.returncode == 1 and "there is no crash record 7" in absent.stderr
    assert word.returncode == 2 and "'one' is not an ID" in word.stderr


def test_a_crash_loop_is_unhealthy_even_while_it_runs(boot, clock):
    restart = {"backoff": "1ms", "healthy-after": "1h"}
    supervisor = boot({"one": service(restart=restart)}, env=clock.environment)

    for starts in 2, 3, 4:
        assert supervisor.ctl("status", "--check").returncode == 0
        os.kill(supervisor.service("one")["pid"], signal.SIGKILL)
        supervisor.wait_state("one", "running", starts)

    result = supervisor.ctl("status", "--check")
    assert result.returncode == 1 and "one is running, but in a crash loop" in result.stderr
    clock.leap(3600)
    wait_for(lambda: supervisor.ctl("status", "--check").returncode == 0)
