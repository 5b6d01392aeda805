"""The arm64 and armhf pair: cross-built, and run natively on an arm64 kernel."""

import json
import re

import pytest

from deployed import assert_cascade_table, assert_native
from harness import tree
from machines import images
from machines.virtual import VirtualMachine
from sources import build, snapshot

pytestmark = pytest.mark.xdist_group("arm")


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    directory = tmp_path_factory.mktemp("arm")
    options = ["--cross-file", tree.SOURCE / "cross/arm64.ini", "-Dabi32=enabled", "-Dtests=true"]
    # Unoptimised, which halves the time.
    options += ["-Dbuildtype=plain", "-Dwerror=true"]
    build(snapshot(directory / "source"), *options, destdir=directory / "staged")
    with VirtualMachine(images.arm(), "arm64") as machine:
        machine.copy_in(directory / "staged/usr/local", "/usr/local")
        machine.add_tests()
        yield machine.boot()


@pytest.mark.parametrize("layout", ["zygote64_32", "zygote32_64"])
def test_both_abis_run_natively_and_the_cascade_table_holds(machine, layout):
    command = f"zygote-supervisor --bus none --set ro.zygote={layout} &>/tmp/log"
    pid = machine.run(f"{command} & echo $!")
    try:
        machine.run("zygotectl wait --timeout 5min")
        assert_native(machine, {64: "arm64-v8a", 32: "armeabi-v7a"})
        assert_cascade_table(machine)
    finally:
        print(machine.run(f"kill {pid}; tail --pid {pid} -s 0.1 -f /tmp/log -n 100"))


def test_specialisation_of_armhf_apps(machine):
    machine.pytest(["test_specialisation.py", "test_native.py"], "-k", "32 and not parked")


def test_backtraces_on_both_abis(machine):
    machine.pytest(["test_backtraces.py"], "-k", "every_thread or other_kinds or own_abort")


def test_armhf_code_with_no_tables_and_no_symbols_is_unwound(machine):
    def stack(library, how):
        """Each frame's file. The libraries are one program, with and without its tables."""
        name = f"{library}-{how}"
        path = f"/usr/local/lib/arm-linux-gnueabihf/zygote-supervisor/tests/{library}.so"
        machine.attempt(f"zygotectl run --abi 32 --name {name} {path} {how}")
        machine.wait_until(f"zygotectl crashes | grep -q {name}")
        number = json.loads(machine.run("zygotectl crashes --json"))["crashes"][-1]["id"]
        text = machine.run(f"zygotectl crashes {number}")
        print(text)
        assert "not reached" not in text
        return re.findall(r"#\d+ .* \((.*)\+0x", text.replace(library, "crasher"))

    pid = machine.run("zygote-supervisor --bus none &>/tmp/log & echo $!")
    try:
        machine.run("zygotectl wait --timeout 5min")
        for how in ("fault", "double-free"):
            expected = stack("crasher", how)
            assert expected.count("crasher.so") == 3
            assert stack("bare-thumb", how) == stack("bare-arm", how) == expected
    finally:
        print(machine.run(f"kill {pid}; tail --pid {pid} -s 0.1 -f /tmp/log -n 100"))
