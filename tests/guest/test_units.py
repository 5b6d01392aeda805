"""Units as services, under a real systemd, with Debian's own redis and nginx units."""

import json

import pytest

from deployed import UNIT, install
from machines import images
from machines.container import Container
from machines.machine import wait_for

pytestmark = pytest.mark.xdist_group("units")

CONFIG = "/usr/local/etc/zygote-supervisor/config.yaml"
UNITS = "/run/systemd/system"
REDIS = {"unit": "redis-server.service"}
NGINX = {"unit": "nginx.service"}
SLEEP = {"command": ["/bin/sleep", "1d"]}
FETCH = "python3 -c \"import urllib.request as r; print(r.urlopen('http://127.0.0.1').status)\""


@pytest.fixture(scope="module")
def container():
    with Container(images.with_daemons()) as container:
        install(container)
        yield container.boot()


@pytest.fixture
def system(container):
    container.run("journalctl --rotate --vacuum-time=1us")
    yield container
    print(container.run("journalctl --lines 100"))
    container.attempt(
        f"systemctl stop {UNIT}; systemctl stop redis-server nginx 'test*';"
        f"rm -rf {UNITS}/* /var/lib/redis/* /run/test-*;"
        "systemctl daemon-reload; systemctl reset-failed"
    )


def configure(system, **services):
    system.write(CONFIG, json.dumps({"version": 1, "services": services}))


def boot(system, **services):
    configure(system, **services)
    system.run(f"systemctl start {UNIT}")
    return system.services()


def add_units(system, files):
    for name, lines in files.items():
        system.write(f"{UNITS}/{name}", "\n".join(lines))
    system.run("systemctl daemon-reload")


def show(system, unit, name):
    return system.run(f"systemctl show --value --property {name} {unit}")


def wait_state(system, name, state):
    wait_for(lambda: system.services()[name]["state"] == state, f"{name} to be {state}")
    return system.services()[name]


def wait_down(system, unit):
    """With no job and no restart to come, so that it stays down."""
    idle = f"systemctl show -p Job -p SubState {unit} | sort | xargs"
    system.wait_until(f"{idle} | grep -Ex 'Job= SubState=(dead|failed)'")


def invocations(system, unit):
    query = f"journalctl --sync; journalctl -o cat -u {unit} _PID=1"
    return system.run(query).count("Starting ")


def counts(system):
    return {name: (each["starts"], each["crashes"]) for name, each in system.services().items()}


def test_a_crash_is_one_death_and_its_victims_lose_nothing(system):
    before = boot(
        system,
        db=REDIS,
        web={**NGINX, "on-restart": ["restart db"]},
        app={**SLEEP, "requires": ["db"]},
    )
    assert before["db"]["pid"] == int(show(system, "redis-server", "MainPID"))
    assert before["web"]["pid"] == int(system.run("cat /run/nginx.pid"))
    assert "journalctl -u nginx.service" in system.run("zygotectl logs web")

    system.run("redis-cli set unsaved kept; zygotectl kill --signal KILL web")
    system.wait_running("app", 2)
    system.wait_running("web", 2)
    assert system.services()["app"]["cause"] == "web killed by SIGKILL -> db -> app"
    assert system.run("redis-cli get unsaved") == "kept"
    assert system.run(FETCH) == "200"

    # redis has Restart=always.
    system.run(f"kill -SEGV {system.pids()['db']}")
    system.wait_running("app", 3)
    assert counts(system) == {"db": (3, 1), "web": (2, 1), "app": (3, 0)}
    assert invocations(system, "redis-server") == 3
    assert system.run("redis-cli get unsaved") == "kept"


def test_a_crash_limit_keeps_it_down_until_somebody_starts_it(system):
    boot(system, db={**REDIS, "restart": {"limit": {"crashes": 2, "within": "1h"}}})
    system.run("zygotectl kill --signal KILL db")
    system.wait_running("db", 2)
    system.run("zygotectl kill --signal KILL db")
    wait_state(system, "db", "failed")
    wait_down(system, "redis-server")
    assert counts(system) == {"db": (2, 2)}

    system.run("systemctl start redis-server")
    assert wait_state(system, "db", "running")["cause"] == "started through systemd"


def test_a_crash_limit_that_ends_the_supervisor_keeps_it_down_too(system):
    boot(system, db={**REDIS, "restart": {"limit": {"crashes": 1, "then": "exit"}}})
    system.run(f"kill -KILL {system.pids()['db']}")
    wait_down(system, UNIT)
    wait_down(system, "redis-server")


def test_a_long_delay_holds_against_its_own_restart(system):
    boot(system, db={**REDIS, "restart": {"period": "1h"}})
    system.run("zygotectl kill db")
    wait_state(system, "db", "restarting")
    wait_down(system, "redis-server")
    assert counts(system) == {"db": (1, 1)}


def test_a_probe_notices_a_frozen_redis(system):
    probe = {"command": "redis-cli ping", "every": "200ms", "timeout": "2s", "failures": 2}
    before = boot(system, db={**REDIS, "ready": "probe", "probe": probe})
    system.run(f"redis-cli set saved kept; redis-cli save; kill -STOP {before['db']['pid']}")
    system.wait_running("db", 2)
    assert "hung: its probe failed" in system.services()["db"]["cause"]
    assert "redis-server" in system.run("zygotectl logs db | grep -v journalctl")
    assert system.run("redis-cli get saved") == "kept"


def test_a_probe_gets_what_the_unit_gets(system):
    report = "{ id; pwd; env | grep ^T_ | sort; } >/run/test-out/$1.new; cd /run/test-out"
    system.write("/run/test-report", f"{report}; mv $1.new $1")
    lines = ["# T_A=no", " T_B = two  words ", 'T_C=\'$a \\ b\' "c\\"\\d"', "T_D=x\\", "y\\ "]
    system.write("/run/test-env", "\n".join(lines) + '\nT_E="one\ntwo"\n')
    system.run("mkdir -m 777 /run/test-out")
    service = ["[Service]", "User=person", "Group=redis", "SupplementaryGroups=adm"]
    service += ["Environment=T_A=%i T_B=no", "WorkingDirectory=/var"]
    service += ["EnvironmentFile=/run/test-env", "EnvironmentFile=-/run/test-none"]
    service += ["ExecStartPre=/bin/sh /run/test-report unit", "ExecStart=/bin/sleep 1d"]
    add_units(system, {"test@.service": service})
    probe = {"command": "/bin/sh /run/test-report probe"}
    boot(system, one={"unit": "test@one.service", "ready": "probe", "probe": probe})
    assert "T_A=one" in system.run("cat /run/test-out/unit")
    assert system.run("cat /run/test-out/probe") == system.run("cat /run/test-out/unit")


def test_systemctl_is_an_operator(system):
    boot(system, db={**REDIS, "on-restart": ["restart web"]}, web=NGINX)
    system.run("systemctl reload nginx; systemctl restart redis-server")
    system.wait_running("web", 2)
    system.wait_running("db", 2)
    assert system.services()["web"]["cause"] == "db restarted by an operator -> web"

    system.run("systemctl stop redis-server")
    assert wait_state(system, "db", "stopped")["reason"] == "stopped by an operator"
    system.run("systemctl start redis-server")
    system.wait_running("db", 3)
    system.run("zygotectl stop db")
    assert show(system, "redis-server", "ActiveState") == "inactive"
    assert counts(system) == {"db": (3, 0), "web": (2, 0)}
    assert invocations(system, "redis-server") == 3

    # This is no job of systemd's, so it is a death.
    system.run("zygotectl start db; redis-cli shutdown")
    system.wait_running("db", 5)
    assert system.services()["db"]["cause"] == "db exited with status 0"


def test_a_slow_stop_is_no_hang_and_a_watchdog_is_a_crash(system):
    stop = "rm /run/test-up; until [ -e /run/test-go ]; do sleep 0.05; done"
    slow = ["[Service]", "ExecStartPre=/bin/touch /run/test-up", "ExecStart=/bin/sleep 1d"]
    add_units(
        system,
        {
            "test-slow.service": [*slow, f"ExecStop=/bin/sh -c '{stop}'"],
            "test-mute.service": ["[Service]", "ExecStart=/bin/sleep 1d", "WatchdogSec=500ms"],
        },
    )
    probe = {"command": "test -e /run/test-up", "every": "100ms", "timeout": "1h", "failures": 5}
    boot(
        system,
        slow={"unit": "test-slow.service", "probe": probe},
        mute={"unit": "test-mute.service", "restart": "never"},
    )
    system.run("systemctl stop --no-block test-slow")
    wait_state(system, "slow", "stopping")
    assert "'watchdog'" in wait_state(system, "mute", "failed")["reason"]
    system.run("touch /run/test-go")
    assert wait_state(system, "slow", "stopped")["crashes"] == 0


@pytest.mark.parametrize(
    "stop", ["zygotectl stop deaf frail fine", "systemctl stop test-deaf test-frail test-fine"]
)
def test_a_stop_that_goes_wrong_is_recorded(system, stop):
    def unit(on_term, timeout):
        script = f"trap '{on_term}' TERM; systemd-notify --ready; while :; do sleep 0.1; done"
        keys = ["Type=notify", "NotifyAccess=all", "LimitCORE=0", f"TimeoutStopSec={timeout}"]
        return ["[Service]", *keys, f'ExecStart=/bin/sh -c "{script}"']

    units = {
        "deaf": unit("", "100ms"),
        "frail": unit("kill -SEGV $$$$", "1h"),
        "fine": unit("exit 0", "1h"),
    }
    add_units(system, {f"test-{name}.service": lines for name, lines in units.items()})
    boot(system, **{name: {"unit": f"test-{name}.service"} for name in units})

    def crashes():
        return json.loads(system.run("zygotectl crashes --json"))["crashes"]

    earlier = {each["id"] for each in crashes()}
    system.run(stop)

    stopped = {name: wait_state(system, name, "stopped") for name in units}
    assert "TimeoutStopSec= was up" in stopped["deaf"]["reason"]
    assert "SIGSEGV" in stopped["frail"]["reason"]
    kinds = {each["name"]: each["kind"] for each in crashes() if each["id"] not in earlier}
    assert kinds == {"deaf": "forced-kill", "frail": "crash"}
    assert [each["crashes"] for each in stopped.values()] == [0, 0, 0]


def test_one_shots_and_failed_starts(system):
    once = ["[Service]", "Type=oneshot", "ExecStart=/bin/sh -c 'echo %p >>/run/test-ran'"]
    broken = ["[Service]", "Type=notify", "Restart=always", "ExecStart=/bin/sh -c 'exit 7'"]
    add_units(
        system,
        {
            "test-once.service": once,
            "test-stays.service": [*once, "RemainAfterExit=yes"],
            "test-broken.service": broken,
        },
    )
    boot(
        system,
        once={"unit": "test-once.service", "oneshot": True, "ready": "exited"},
        stays={"unit": "test-stays.service", "requires": ["once"]},
        app={**SLEEP, "requires": ["stays"]},
        broken={"unit": "test-broken.service", "restart": {"limit": {"crashes": 2}}},
    )
    system.wait_running("app", 1)
    assert system.run("cat /run/test-ran").split() == ["test-once", "test-stays"]
    assert "exited with status 7" in wait_state(system, "broken", "failed")["reason"]
    wait_down(system, "test-broken")
    assert counts(system) == {"once": (1, 0), "stays": (1, 0), "app": (1, 0), "broken": (2, 2)}

    system.run("systemctl stop test-stays")
    assert wait_state(system, "stays", "stopped")["reason"] == "stopped by an operator"
    wait_state(system, "app", "stopped")


def test_shutdown_leaves_it_running_unless_it_requires_ours(system):
    # So systemd would have the stop of redis wait for the supervisor's.
    add_units(system, {"redis-server.service.d/test.conf": ["[Unit]", f"Before={UNIT}"]})
    before = boot(system, base=SLEEP, db={**REDIS, "requires": ["base"]}, web=NGINX)
    system.run(f"redis-cli set unsaved kept; systemctl stop {UNIT}")
    assert system.unit("Result") == "success"
    assert show(system, "redis-server", "ActiveState") == "inactive"
    assert system.run(FETCH) == "200"

    system.run(f"systemctl start {UNIT}")
    assert system.pids()["web"] == before["web"]["pid"]
    assert system.run("redis-cli get unsaved") == "kept"


def test_an_alias_is_followed_through_reexec_and_a_new_bus(system):
    system.run(f"ln -s /lib/systemd/system/redis-server.service {UNITS}/test-alias.service")
    add_units(system, {})
    boot(system, db={"unit": "test-alias.service"})
    upheavals = ["daemon-reload", "daemon-reexec", "restart dbus.socket dbus.service"]
    for crashes, upheaval in enumerate(upheavals, 1):
        system.run(f"systemctl {upheaval}; kill -KILL {system.pids()['db']}")
        system.wait_running("db", crashes + 1)
        assert counts(system) == {"db": (crashes + 1, crashes)}
        assert system.pids()["db"] == int(show(system, "redis-server", "MainPID"))
    # It does not come back to a new bus, and a user's manager needs it.
    system.run("systemctl restart systemd-logind")


def test_what_cannot_start_says_why_and_delays_nothing(system):
    daemon = ["[Service]", "ExecStart=/bin/sleep 1d"]
    add_units(
        system,
        {
            "test-after.service": ["[Unit]", f"After={UNIT}", *daemon],
            "test.target": ["[Unit]", f"After={UNIT}"],
            "test-through.service": ["[Unit]", "Wants=test.target", "After=test.target", *daemon],
            "test-unmet.service": ["[Unit]", "ConditionPathExists=/nowhere", *daemon],
        },
    )
    system.run("systemctl mask --runtime nginx")
    units = {name: {"unit": f"test-{name}.service"} for name in ("after", "through", "gone")}
    booted = boot(system, web=NGINX, unmet={"unit": "test-unmet.service"}, db=REDIS, **units)
    assert booted["db"]["state"] == "running"
    assert booted["unmet"]["state"] == "unavailable"
    assert "a condition of test-unmet.service" in booted["unmet"]["reason"]

    problems = [
        "nginx.service is masked",
        "systemd has no unit test-gone.service",
        f"ordering cycle: test-after.service is ordered after {UNIT},",
        f"ordering cycle: test-through.service is ordered after {UNIT} through test.target",
    ]
    log = system.run(f"journalctl --sync; journalctl -o cat -u {UNIT}")
    for options in ("", "--root /"):
        findings = system.attempt(f"zygotectl doctor --json {options}")[1]
        assert [each for each in problems if each not in findings] == []
        assert "redis-server.service is there" in findings
    assert [each for each in problems if f"is unavailable: {each}" not in log] == []

    system.run("systemctl unmask --runtime nginx; systemctl start nginx")
    for name in ("after", "through", "web"):
        wait_state(system, name, "running")


def test_it_is_started_when_the_bus_appears(system):
    late = "DBUS_SYSTEM_BUS_ADDRESS=unix:path=/run/test-bus"
    add_units(system, {f"{UNIT}.d/test.conf": ["[Service]", f"Environment={late}"]})
    assert boot(system, db=REDIS)["db"]["state"] == "unavailable"
    system.run("ln -s /run/dbus/system_bus_socket /run/test-bus")
    assert wait_state(system, "db", "running")["cause"] == "systemd has come within reach"


def test_a_users_supervisor_has_the_users_units(system):
    person = "setpriv --reuid person --regid person --init-groups --reset-env"
    person += " env XDG_RUNTIME_DIR=/run/user/1000"
    lines = ["[Unit]", f"After={UNIT}", "[Service]", "ExecStart=/bin/sleep 1d"]
    system.write("/run/systemd/user/test.service", "\n".join(lines))
    service = {"unit": "test.service", "ready": "probe", "probe": {"command": "/bin/true"}}
    config = json.dumps({"version": 1, "services": {"own": service}})
    system.write("/run/test-user.yaml", config)
    options = '[Service]\nEnvironment="OPTIONS=--config /run/test-user.yaml"'
    system.write(f"/run/systemd/user/{UNIT}.d/test.conf", options)
    system.run(f"systemctl start user@1000; {person} systemctl --user start {UNIT}")
    system.wait_until(f"{person} zygotectl status | grep 'own .*running'")
    pid = system.run(f"{person} systemctl --user show --value --property MainPID test")
    status = json.loads(system.run(f"{person} zygotectl status --json"))
    assert status["services"][0]["pid"] == int(pid)
    system.run("systemctl stop user@1000")


def test_a_reload_moves_a_service_between_units_and_commands(system):
    boot(system, one=SLEEP)
    for starts, service in enumerate([REDIS, NGINX, SLEEP], 2):
        configure(system, one=service)
        system.run("zygotectl reload")
        system.wait_running("one", starts)
        assert system.succeeds("redis-cli ping") == (service is REDIS)
        assert system.succeeds(FETCH) == (service is NGINX)


def test_a_live_test_touches_units_only_when_asked(system):
    configure(system, db=REDIS)
    steps = [{"kill": "db"}, {"expect": {"restarted": ["db"]}}]
    system.write("/run/test-s.yaml", json.dumps({"config": CONFIG, "steps": steps}))
    assert "--real-units" in "".join(system.attempt("zygotectl test --live /run/test-s.yaml")[1:])
    system.run("zygotectl test /run/test-s.yaml; zygotectl test --stand-ins /run/test-s.yaml")
    assert invocations(system, "redis-server") == 0
    system.run("zygotectl test --live --real-units /run/test-s.yaml")
    wait_for(lambda: invocations(system, "redis-server") == 2)


EXAMPLES = "/usr/local/share/zygote-supervisor/examples"


def test_the_reference_device(system):
    reference = f"--config {EXAMPLES}/reference/device.yaml --set examples={EXAMPLES} --emulate"
    add_units(system, {f"{UNIT}.d/test.conf": ["[Service]", f'Environment="OPTIONS={reference}"']})
    system.run(f"systemctl start {UNIT} && zygotectl status --check && redis-cli set key kept")
    assert system.run(FETCH.replace("0.1", "0.1:8080")) == "200"

    system.run("zygotectl kill zygote_secondary")
    system.wait_running("system_server", 2)
    services = system.services()
    assert services["zygote"]["warm"] and services["zygote_secondary"]["warm"]

    def owners():
        apps = json.loads(system.run("zygotectl ps --json"))["apps"]
        return sorted((app["abi"], app["owner"]) for app in apps)

    # system_server is ready even if an app was too slow to start, and then tries again.
    wait_for(lambda: owners() == [(32, "system_server"), (64, "system_server")], "its apps")

    system.run(f"systemctl stop {UNIT}")
    assert system.run("redis-cli get key") == "kept"
    for how in "", "--live --real-units":
        system.run(
            f"zygotectl test {how} --set examples={EXAMPLES} {EXAMPLES}/reference/scenarios/*"
        )
