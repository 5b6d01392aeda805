"""Libraries, resources and reserved ranges, and what a zygote refuses to preload."""

import os
import shutil
import signal

import pytest

from harness import procfs, tree
from harness.preloading import complete, preloaded, run_alone
from harness.waiting import wait_for


def library(bits):
    return tree.fixture("libpreloaded.so", bits)


def app(bits):
    return tree.fixture("preload-app.so", bits)


def with_library(bits, environment=None, preload=None, **settings):
    preload = {"libraries": [{"name": library(bits), "required": True}], **(preload or {})}
    return preloaded(bits, {"preload": preload, **settings}, environment)


def is_mapped(pid, path):
    with open(f"/proc/{pid}/maps") as maps:
        return str(path) in maps.read()


def test_initialisers_run_once_in_the_zygote_without_root(bits):
    with with_library(bits) as zygote:
        pid = zygote.status()["pid"]
        assert zygote.output(app(bits)).split()[:2] == [str(pid), "65534"]
        assert procfs.status(pid)["Uid"].split() == ["0"] * 4
        assert procfs.status(pid)["CapEff"] == procfs.status(os.getpid())["CapEff"]


def test_the_user_can_be_chosen(bits):
    with with_library(bits, preload={"user": "80000"}) as zygote:
        assert zygote.output(app(bits)).split()[1] == "80000"


@pytest.mark.parametrize("pool", [0, 1])
def test_hooks_come_in_order(bits, pool):
    service = {"forked-by": "zygote", "command": [app(bits)], "user": "80000", "group": "80000"}
    settings = {"pool": pool, "preload": {"libraries": [library(bits)]}}
    services = {"app": {**service, "restart": {"when": "never"}}}
    with preloaded(bits, settings, services=services) as zygote:
        zygote.supervisor.wait_log("pre:0 child:0 specialised:80000")
        assert zygote.output(app(bits)).endswith("pre:0 parent:0 pre:0 child:0 specialised:0 \n")


def test_lazy_preload_waits_for_the_first_app(bits):
    with with_library(bits, **{"lazy-preload": True}) as zygote:
        pid = zygote.status()["pid"]
        assert not is_mapped(pid, library(bits))
        assert zygote.output(app(bits)).split()[0] == str(pid)


def test_resources_are_read_only_and_found_by_name(workdir, bits):
    (workdir / "model").write_bytes(b"weights\0and more")
    (workdir / "empty").touch()
    resources = {"model": workdir / "model", "empty": workdir / "empty"}
    with preloaded(bits, {"preload": {"resources": resources}}) as zygote:
        (workdir / "model").unlink()
        assert zygote.output(app(bits), "resource", "model") == "weights\0and more"
        assert zygote.output(app(bits), "resource", "empty") == ""
        assert zygote.run(app(bits), "resource", "other").returncode == 3


def test_each_app_has_its_own_copy_of_the_reserved_range(bits):
    with preloaded(bits, {"preload": {"reserve-address-space": "128M"}}) as zygote:
        first, second = (zygote.output(app(bits), "range") for _ in range(2))
        assert first == second and first.split()[1:] == [str(128 << 20), "0"]
        assert zygote.run(app(bits), "range", "other").returncode == 3


def test_status_has_times_failures_and_changed_files(workdir, bits):
    copy = shutil.copy(library(bits), workdir / "libcopy.so")
    with preloaded(bits, {"preload": {"libraries": [copy, "libnone.so"]}}) as zygote:
        loaded, missing = zygote.status()["preload"]
        assert loaded["usec"] > 0 and not loaded.get("error") and not loaded["stale"]
        assert "libnone.so" in missing["error"]
        zygote.supervisor.wait_log("libnone.so")

        os.replace(shutil.copy(copy, workdir / "new"), copy)
        wait_for(lambda: zygote.status()["preload"][0]["stale"])
        assert "changed" in zygote.supervisor.ctl("status").stdout


def test_symbols_are_bound_eagerly(bits):
    unbound = tree.fixture("libunbound.so", bits)
    optional = run_alone(bits, f"--preload=library:{unbound}", "true")
    required = run_alone(bits, f"--preload-required=library:{unbound}", "true")
    assert (optional.returncode, required.returncode) == (0, 1)
    assert b"defined_nowhere" in optional.stderr and b"defined_nowhere" in required.stderr


@pytest.mark.parametrize(
    "environment, reason",
    [
        ({"HABIT": "thread"}, "thread running across fork"),
        ({"HABIT": "socket"}, "descriptor open on socket:"),
        ({"KEEP_OPEN": "/etc/passwd"}, "descriptor open on /etc/passwd"),
    ],
    ids=["thread", "socket", "file"],
)
def test_refused_by_name(workdir, bits, environment, reason):
    options = ["--zygote", f"--socket-name={workdir}/socket", f"--preload=library:{library(bits)}"]
    result = run_alone(bits, *options, env=environment)
    assert result.returncode == 1
    assert f"{library(bits)}: refused" in result.stderr.decode()
    assert reason in result.stderr.decode()


@pytest.mark.parametrize("habit", ["thread-with-atfork", "thread-with-hooks"])
def test_a_library_may_stop_its_threads_for_a_fork(bits, habit):
    with with_library(bits, {"HABIT": habit}) as zygote:
        for _ in range(3):
            assert zygote.output(app(bits)).split()[0] == str(zygote.status()["pid"])


def test_an_allowed_file_is_opened_again_for_each_app(workdir, bits):
    (workdir / "data").write_text("0123456789")
    allowed = {"allow-descriptors": [f"{workdir}/d*"]}
    with with_library(bits, {"KEEP_OPEN": workdir / "data"}, allowed) as zygote:
        assert [zygote.output(app(bits), "read") for _ in range(2)] == ["234\n"] * 2

        shell = ["bash", "-c", 'exec "$@" 128</dev/null', "bash"]
        result = complete([*shell, *zygote.command, app(bits), "read"])
        assert result.returncode == 126 and b"descriptor 128 cannot be passed" in result.stderr

        (workdir / "data").unlink()
        result = zygote.run(app(bits), "read")
        assert result.returncode == 126 and b"cannot reopen" in result.stderr


def test_output_signals_and_time_zone_do_not_carry_over(bits):
    with with_library(bits, {"HABIT": "meddle"}) as zygote:
        assert zygote.output(app(bits), "hour", env={"TZ": "AAA-5"}) == "5\n"
        zygote.supervisor.wait_log("said by the initialiser")
        ignored = int(procfs.status(zygote.status()["pid"])["SigIgn"], 16)
        assert not ignored & 1 << (signal.SIGTERM - 1)


def test_a_class_can_be_mapped_to_any_target(bits):
    with with_library(bits, **{"class-map": {"android.app.ActivityThread": app(bits)}}) as zygote:
        assert "specialised" in zygote.output("android.app.ActivityThread")
        assert zygote.run("android.app.Other").returncode == 127


LIST = "# a comment\n\nrequired\tlibm.so.6  # why\n  required resource: café=données/é.bin"


@pytest.mark.parametrize(
    "encoded",
    [LIST.encode(), LIST.replace("\n", "\r\n").encode("utf-8-sig"), LIST.encode("utf-16")],
    ids=["utf-8", "bom-crlf", "utf-16"],
)
def test_list_files(workdir, encoded):
    (workdir / "données").mkdir()
    (workdir / "données/é.bin").write_text("found")
    (workdir / "list").write_bytes(encoded)
    result = run_alone(64, f"--preload-list={workdir}/list", app(64), "resource", "café")
    assert (result.returncode, result.stdout) == (0, b"found")


@pytest.mark.parametrize(
    "line, reason",
    [
        ("perl:strict", 'unknown kind "perl"'),
        ("resource:nameless", "expected resource:NAME=PATH"),
        ("resource:a=y", 'the name "a" is given twice'),
        ("python:", "expected [required] [KIND:]ITEM"),
    ],
)
def test_a_bad_line_is_named(workdir, line, reason):
    (workdir / "list").write_text(f"resource:a=x\n{line}\n")
    result = run_alone(64, f"--preload-list={workdir}/list", "true")
    assert result.returncode == 2 and f"list:2: {reason}" in result.stderr.decode()
