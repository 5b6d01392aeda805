"""zygotectl check: its verdict, and its warnings of what is valid but probably not meant."""

import json

import pytest

from harness import tree
from harness.config import write_files
from harness.rc import FIXTURES, Imported
from harness.supervisor import write_config, zygotectl


def warnings_of(path):
    report = json.loads(zygotectl("check", "--json", path, check=True).stdout)
    return [warning.replace(f"{path.parent}/", "") for warning in report["warnings"]]


@pytest.fixture
def warnings(workdir):
    """The warnings for these services, one to a line, each of which runs "true"."""

    def check(**services):
        lines = [f"  {name}: {{command: 'true', {keys}}}" for name, keys in services.items()]
        return warnings_of(write_files(workdir, {"a.yaml": "\n".join(["services:", *lines])}))

    return check


def test_an_error_exits_with_2(workdir):
    write_files(workdir, {"a.yaml": 'version: 1\n"servic\\e": {}'})
    result = zygotectl("check", "a.yaml", cwd=workdir)
    assert (result.returncode, result.stdout) == (2, "")
    assert "a.yaml:2:1: unknown key 'servic\\x1b'; did you mean 'services'?\n" in result.stderr


@pytest.mark.parametrize("layout", ["zygote64_32", "zygote32_64", "zygote64", "zygote32"])
def test_the_shipped_layouts_deserve_no_warning(layout):
    zygotectl("check", "--strict", "--set", f"ro.zygote={layout}", check=True)


@pytest.mark.parametrize("name, expected", [("android9.yaml", ["netd"]), ("device.yaml", [])])
def test_the_examples(name, expected):
    """Programs and accounts aside, the only warning is the point of Android 9's policy."""
    path = tree.PREFIX / "share/zygote-supervisor/examples" / name
    found = [each.split(": ", 1)[1] for each in warnings_of(path) if ": service " not in each]
    assert [each.split(" takes down everything")[0] for each in found] == expected


def test_edges_to_unknown_services(warnings):
    assert warnings(media="after: [netd]", netd0="on-restart: [restart meida, class_stop c]") == [
        "a.yaml:2:36: after: unknown service 'netd'; did you mean 'netd0'?",
        "a.yaml:3:41: restart: unknown service 'meida'; did you mean 'media'?",
        "a.yaml:3:56: class_stop: no service has the class 'c'",
    ]


@pytest.mark.parametrize(
    "restart, cause",
    [
        ("period: 1min, limit: {crashes: 5, within: 1min}", "5 crashes take at least 3min"),
        ("backoff: 20s, healthy-after: 1h, limit: {crashes: 4, within: 49s}", "at least 50s"),
        ("when: never, limit: {}", "the service is not restarted"),
        ("period: 1min, limit: {crashes: 5, within: 3min}", None),
        ("backoff: 20s, healthy-after: 1h, limit: {crashes: 4, within: 50s}", None),
        ("period: 1min, limit: {within: 0}", None),
        ("period: 5s, limit: {within: 0, consecutive: 0, during-boot: true}", None),
        ("period: 5s, limit: {within: 1s, consecutive: 0, during-boot: true}", "'during-boot' can"),
        ("period: 5s, limit: {}", None),
    ],
)
def test_limits_that_can_never_trigger(warnings, restart, cause):
    found = warnings(a=f"restart: {{{restart}}}")
    assert len(found) == bool(cause)
    assert not cause or "can never trigger" in found[0] and cause in found[0]


def test_a_small_service_that_takes_down_everything(warnings):
    services = dict(clock="on-restart: restart base", base="", a="requires: base", b="requires: a")
    assert warnings(**services) == [
        "a.yaml:2:3: clock takes down everything: its death restarts 3 of the 3 other services; "
        "see 'zygotectl explain clock'"
    ]
    assert warnings(**services, bystander="") == []


def test_a_class_restart_counts_towards_everything(warnings):
    [warning] = warnings(manager="on-restart: class_restart c", a="class: c", b="class: c")
    assert "manager takes down everything" in warning


def test_a_program_on_the_services_own_path_is_not_missed(boot, workdir):
    (workdir / "own-sleep").symlink_to("/bin/sleep")
    supervisor = boot({"a": {"command": "own-sleep 1d", "environment": {"PATH": workdir}}})
    assert supervisor.service("a")["state"] == "running"
    assert warnings_of(supervisor.config_path) == []


def test_a_yml_file_is_pointed_out(workdir):
    write_files(workdir, {"conf/a.yaml": "version: 1", "conf/b.yml": "version: 1"})
    assert warnings_of(workdir / "conf") == ["conf/b.yml:1:1: not read; rename it to end in .yaml"]


def test_an_import_passes_although_this_machine_lacks_what_it_names(workdir):
    path = Imported(workdir, FIXTURES / "board.rc", FIXTURES / "zygotes.rc").path
    found = "\n".join(warnings_of(path))
    for absent in "/vendor/bin/sensors", "vendor_sensors", "unknown service 'network'":
        assert absent in found
    assert zygotectl("check", "--strict", path).returncode == 1


def test_many_absences_are_summed_up(workdir):
    services = {
        f"s{n}": {"command": f"/absent/{n}", "user": "absent", "on-restart": [f"start gone{n}"]}
        for n in range(30)
    }
    path = write_config(workdir / "config.yaml", {"services": services})

    result = zygotectl("check", "--config", path, check=True)
    unknown, programs, users = result.stderr.splitlines()
    assert "unknown services (30): gone0, " in unknown
    assert "lacks (30): /absent/0, " in programs and "and 25 more" in programs
    assert "users that this machine lacks (1): absent;" in users
    assert "warnings: 90." in result.stdout
    assert len(zygotectl("check", "--verbose", path).stderr.splitlines()) == 90
    assert len(json.loads(zygotectl("check", "--json", path).stdout)["warnings"]) == 90
