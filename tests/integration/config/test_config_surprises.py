"""What is valid but does not do what its author expects, and how to say that it is meant."""

import json
import subprocess

import pytest

from harness.config import write_files
from harness.puppet import service, shell
from harness.supervisor import with_mount, write_config, zygotectl
from harness.waiting import wait_for


@pytest.fixture
def warnings(workdir):
    """For one service with these keys, and the other top-level keys in "also"."""

    def check(also=(), **keys):
        config = {"services": {"a": service(**{"command": "true", **keys})}, **dict(also)}
        result = zygotectl("check", "--json", write_config(workdir / "a.yaml", config), check=True)
        return [each.removeprefix(f"{workdir}/") for each in json.loads(result.stdout)["warnings"]]

    return check


def test_a_variable_that_is_taken_for_a_property(workdir, supervise):
    text = """
        services:
          a:
            environment: {MODE: production}
            command: [sh, -c, 'echo ${MODE:-debug}; exec sleep infinity']
        """
    supervisor = supervise(write_files(workdir, {"a.yaml": text}))
    check = zygotectl("check", "--strict", supervisor.config_path)
    assert check.returncode == 1
    supervisor.wait_log("a.yaml:4:23: ${MODE} means a property")
    for said in check.stderr, supervisor.log(), supervisor.ctl("reload").stderr:
        assert "a.yaml:4:23: " in said and "write $${MODE:-debug} to leave it to a shell" in said
    wait_for(lambda: supervisor.output("a") == ["debug"], "what it has always meant")

    assert supervisor.reconfigure(text.replace("${", "$${")).stderr == ""
    wait_for(lambda: "production" in supervisor.output("a"), "the variable")


@pytest.mark.parametrize(
    "keys, said",
    [
        (dict(command="true -f $CONFIG"), "command: no shell runs it, so '$CONFIG' is passed"),
        (dict(command="true -c --dir=$HOME/a"), "'--dir=$HOME/a' is passed"),
        (dict(command="true $MAINPID"), "'$MAINPID' is passed"),
        (dict(command="true >/dev/null"), "command: no shell runs it, so '>/dev/null' is only"),
        (dict(before_start=["exec true -t $OPTS"]), "exec: no shell runs it, so '$OPTS'"),
        (dict(on_restart=["exec true && true"]), "'&&' is only an argument"),
        (dict(stop_command="true $PID"), "stop-command: no shell runs it"),
        (dict(stop_command="true $MAINPID", probe={"command": "true $MAINPID"}), None),
        (dict(command="env A=b /bin/sh -c $PROGRAM"), None),
        (dict(command=["true", "Outer$INNER", "$1", "$Name", "^a$", "$A and $B", "<b>"]), None),
    ],
)
def test_words_that_are_meant_for_a_shell(warnings, keys, said):
    found = warnings(**keys)
    assert len(found) == bool(said)
    assert not said or said in found[0]


@pytest.mark.parametrize("name", ["ro.boot.hardware.sku", "ro.boot.software"])
def test_a_property_of_the_same_family_is_not_suggested(warnings, name):
    [warning] = warnings({"properties": {"ro.boot.hardware": "a"}}, command=f"true ${{{name}}}")
    assert f"nothing sets the property {name}" in warning and "did you mean" not in warning


RUN = ["exec true ${OPST}"]
LATE_PLACES = {
    "command": dict(command="true ${OPST}"),
    "environment": dict(environment={"x-A": "${OPST}"}),
    "stop-command": dict(stop_command=["true", "${OPST}"]),
    "probe": dict(probe={"command": "true ${OPST}"}),
    "before-start": dict(before_start=RUN),
    "on-restart": dict(on_restart=RUN),
    "limit": dict(restart={"limit": {"then": {"run": RUN}}}),
    "shared environment": dict(also={"environment": {"A": "${OPST}"}}),
    "trigger": dict(also={"triggers": [{"event": "init", "run": RUN}]}),
    "rescue": dict(also={"rescue": {"steps": [{"run": RUN}]}}),
}


@pytest.mark.parametrize("place", LATE_PLACES)
def test_every_place_that_expands_late(warnings, place):
    keys = dict(LATE_PLACES[place])
    also = keys.pop("also", {})

    [warning] = warnings({**also, "properties": {"OPTS": "-v"}}, **keys)
    assert "nothing sets the property OPST" in warning and "did you mean 'OPTS'?" in warning
    shared = {"OPST": "1", **also.get("environment", {})}
    [warning] = warnings({**also, "environment": shared}, **keys)
    assert "not the environment variable OPST" in warning
    assert ("$${OPST}" in warning) == ("environment" not in place)
    assert warnings({**also, "runtime-properties": ["OPST"]}, **keys) == []


@pytest.mark.parametrize(
    "word, also, expected",
    [
        ("${x:-}", {}, None),
        ("$${x} $x $$${x}", {}, None),
        ("${sys.boot_completed} ${init.svc.a}", {}, None),
        ("${v.x}", {"runtime-properties": "v.*"}, None),
        ("${x}", {"triggers": [{"event": "init", "run": ["setprop x 1"]}]}, None),
        ("${v.x}", {"triggers": [{"event": "init", "run": ["setprop v.${n:-x} 1"]}]}, None),
        ("${x}", {"triggers": [{"event": "init", "run": ["wait_for_prop x 1"]}]}, None),
        ("${x}", {"triggers": [{"properties": {"x": "*"}, "run": ["start a"]}]}, None),
        ("${X:-1}", {"environment": {"X": "2"}, "properties": {"X": ""}}, None),
        ("${x}", {"properties": {"x": ""}}, "nothing gives a value to the property x"),
        ("$${y}${x}${x}", {}, "nothing sets the property x"),
        ("${init.svc.aa}", {}, "did you mean 'a'?"),
        ("${HOME:-/tmp}", {}, "not the environment variable HOME"),
        ("${MAINPID}", {}, "not the environment variable MAINPID"),
    ],
)
def test_what_counts_as_set(warnings, word, also, expected):
    found = warnings(also, command=["true", word], x_template="${unused}")
    assert [expected in each for each in found] == [True] if expected else found == []


def test_only_what_a_drop_in_leaves_is_judged(workdir):
    files = {
        "a.yaml": "services: {a: {command: 'true ${gone}', stop-command: 'true ${later}'}}",
        "a.yaml.d/b.yaml": "runtime-properties: [later]\nservices: {a: {command: 'true'}}",
    }
    zygotectl("check", "--strict", write_files(workdir, files), check=True)


def test_hundreds_of_one_kind_are_counted(warnings):
    services = {f"s{i}": service(f"true ${{vendor.p{i}}} ${{vendor.p0}}") for i in range(250)}
    found = warnings({"services": services})
    assert len(found) == 11
    assert "properties that nothing sets: 240 more, from here on, are not listed" in found[-1]


def test_no_grace(warnings):
    [warning] = warnings(stop_timeout=0)
    assert warning.startswith("a.yaml:6:20: stop-timeout: 0 kills a at once")
    assert "'infinity'" in warning and "stop-signal: SIGKILL" in warning
    assert warnings(stop_timeout=0, stop_signal="SIGKILL") == warnings(stop_timeout="1ms") == []


@pytest.fixture
def in_two_groups(workdir):
    """A command prefix, under which the account daemon is in the groups 4001 and 4002."""
    (workdir / "group").write_text("daemon:x:1:\ncerts:x:4001:daemon\nvideo:x:4002:bin,daemon\n")
    return with_mount(f"--bind {workdir}/group /etc/group")


@pytest.mark.root
def test_groups_that_a_service_does_not_get(supervise, in_two_groups):
    idle = dict(user="daemon", disabled=True)
    services = {
        "plain": service(**idle),
        "some": service(**idle, groups=["video"]),
        "number": service(user=1, disabled=True),
        "all": service(**idle, groups=[4001], group="video"),
        "none": service(**idle, groups=[]),
        "meant": service(**idle, account_groups=False),
        "given": service(**idle, account_groups=True),
        "imported": service(user=1, group=1, disabled=True),
    }
    supervisor = supervise({"services": services}, under=in_two_groups)
    found = json.loads(supervisor.ctl("reload", "--json").stdout)["warnings"]
    assert [each.split(": user: the account ")[1].split(" will not get")[0] for each in found] == [
        "daemon is in certs, video, which plain",
        "daemon is in certs, which some",
        "1 is in certs, video, which number",
    ]
    supervisor.wait_log("which plain will not get; add 'account-groups: true'")


@pytest.mark.root
def test_the_groups_of_the_account_are_given(supervise, in_two_groups, workdir):
    (workdir / "out").mkdir()
    (workdir / "out").chmod(0o777)
    keys = dict(user="daemon", groups=[4003], directory=workdir / "out", ready="probe")
    keys["probe"] = {"command": ["sh", "-c", "id -G >tmp; mv tmp probe; test -s main"]}
    keys["probe"]["timeout"] = keys["stop_timeout"] = "1h"
    keys["stop_command"] = ["sh", "-c", "id -G >stop"]
    main = "id -G >main; exec sleep infinity"
    config = {"services": {"a": shell(main, **keys, account_groups=True)}}
    supervisor = supervise(config, under=in_two_groups).wait_booted()
    supervisor.ctl("stop", "a", check=True)

    account = subprocess.check_output([*in_two_groups, "id", "-G", "daemon"], text=True).split()
    assert "4001" in account
    for name in "main", "probe", "stop":
        assert set((workdir / "out" / name).read_text().split()) == {*account, "4003"}, name

    supervisor.ctl("start", "a", check=True)
    plan = supervisor.reconfigure({"services": {"a": shell(main, **keys, account_groups=False)}})
    assert plan.stdout == "restart a\n"


BROKEN_SCRIPTS = {
    "#! /no/such/python -u\n": "its interpreter is missing: /no/such/python;",
    "#!/bin/sh\r\ntrue\r\n": "Windows line endings (CRLF), so its interpreter is '/bin/sh\\r'",
    "#!/etc/passwd\n": "its interpreter /etc/passwd cannot be executed",
    "\ufeff#!/bin/sh\n": "a byte order mark hides its #! line",
}


def write_script(path, text):
    path.write_bytes(text.encode())
    path.chmod(0o755)
    return str(path)


def test_a_broken_script_is_explained_wherever_it_is_executed(boot, workdir):
    script = workdir / "script"
    services = {
        "main": service([script], disabled=True, restart="never"),
        "before": service(before_start=[["exec", script]], disabled=True, restart="never"),
        "stop": service(stop_command=[script], stop_timeout="1h", disabled=True),
    }
    supervisor = boot(services)
    for text, cause in BROKEN_SCRIPTS.items():
        write_script(script, text)
        assert zygotectl("check", supervisor.config_path).stderr.count(cause) == len(services)
        assert cause in supervisor.ctl("start", "main").stderr
        assert cause in supervisor.ctl("start", "before").stderr
        supervisor.ctl("restart", "stop", check=True)
        supervisor.ctl("stop", "stop", check=True)
        wait_for(
            lambda: any("stop-command" in x and cause in x for x in supervisor.log().splitlines()),
            "the stop-command's failure",
        )


def test_a_zygote_that_is_a_broken_script(boot, workdir):
    script = write_script(workdir / "wrapper", "#!/no/such/sh\n")
    supervisor = boot({"z": {"zygote": {"abi": 64, "executable": script}}})
    assert "its interpreter is missing: /no/such/sh;" in supervisor.service("z")["reason"]


def test_check_follows_env_and_other_scripts(warnings, workdir):
    inner = write_script(workdir / "inner", "#!/usr/bin/env no-such-python\n")
    write_script(workdir / "outer", f"#!{inner}\n")
    [warning] = warnings(probe={"command": "./outer"}, directory=workdir)
    assert f"its interpreter {inner}: its interpreter is missing: no-such-python;" in warning
    assert warnings(command=inner, environment={"PATH": "/opt/bin"}) == []

    [warning] = warnings(command=write_script(workdir / "dos", "#!/usr/bin/env sh\r\n"))
    assert "CRLF" in warning
    assert warnings(command=write_script(workdir / "good", "#!/usr/bin/env -S sh -e\n")) == []
