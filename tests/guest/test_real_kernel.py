"""What only a real kernel can show. One virtual machine serves every test here."""

import json
import re
import subprocess
import time

import pytest

from deployed import IS_ON_BUS, MANAGER, SPINE, UNIT, configure, install
from deployed import assert_apps_run, assert_cascade_table, assert_native
from harness import tree
from machines import images
from machines.virtual import VirtualMachine

pytestmark = pytest.mark.xdist_group("real kernel")

WATCHDOG_SECONDS = 8
WATCHDOG = {
    "supervisor": {"watchdog-device": "/dev/watchdog", "watchdog-device-timeout": WATCHDOG_SECONDS}
}


@pytest.fixture(scope="module")
def machine():
    with VirtualMachine(images.runtime()) as machine:
        install(machine)
        machine.add_tests()
        subprocess.run(["mkfs.ext4", "-q", "-b4096", machine.root / "opt/ext4", "8M"], check=True)
        yield machine.boot()


@pytest.fixture
def system(machine):
    configure(machine)
    yield machine
    print(machine.run(f"journalctl --lines 60 --unit {UNIT}; systemctl stop {UNIT}"))


def boot_id(system):
    return system.run("cat /proc/sys/kernel/random/boot_id")


def last_crash(system):
    return json.loads(system.run("zygotectl crashes --json"))["crashes"][-1]


def last_boot(system):
    return json.loads(system.run("zygotectl status --json"))["last_boot"]


def test_the_shipped_unit_runs_both_abis_natively(system):
    system.run(f"systemctl start {UNIT}")
    assert_native(system, {bits: tree.abi_name(bits) for bits in (64, 32)})
    assert_cascade_table(system)


def test_the_tests_that_need_a_real_kernel(machine):
    # Named, because importing every module is slow here, and some need what the image lacks.
    modules = (tree.SOURCE / "tests/integration").rglob("test_*.py")
    marks = r"mark\.(real_kernel|native32)"
    marked = sorted(path.name for path in modules if re.search(marks, path.read_text()))
    machine.pytest(marked, "-m", "real_kernel or native32")


def test_protocol_specialisation_and_cascades(machine):
    # The 64-bit side runs natively on the host too.
    topics = ["protocol", "specialisation", "access", "child_zygote", "cascades"]
    machine.pytest([f"test_{topic}.py" for topic in topics], "-k", "not 64-bit")


def test_a_service_over_its_memory_limit_dies_alone(system):
    hog = {"command": "/bin/dd if=/dev/zero of=/dev/null bs=64M count=1", "disabled": True}
    hog |= {"memory-max": "16M", "restart": "never"}
    services = {"hog": hog, "forked": {**hog, "forked-by": "zygote_secondary"}}
    configure(system, {"services": services})
    system.run(f"systemctl start {UNIT}")
    before = system.pids()

    for name in services:
        system.run(f"zygotectl start --no-wait {name}; zygotectl wait {name} failed")
        assert system.services()[name]["reason"] == "killed by SIGKILL (out of memory)"
        assert [last_crash(system)[key] for key in ("name", "kind")] == [name, "oom"]
        assert f"{UNIT}/{name}.svc" in system.run("dmesg | grep CONSTRAINT_MEMCG")
    assert system.pids() == before
    assert system.unit("ActiveState") == "active"


def test_workers_and_apps_that_run_out_of_memory_are_named(system):
    hog = "/bin/dd if=/dev/zero of=/dev/null bs=128M count=1"
    with_worker = f"/bin/sh -c '{hog}; exec sleep 1d'"
    pool = {"command": with_worker, "memory-max": "16M", "disabled": True}
    configure(system, {"services": {"pool": pool, "zygote_secondary": {"memory-max": "48M"}}})
    system.run(f"systemctl start {UNIT}; zygotectl start pool")
    before = system.pids()

    system.wait_until("zygotectl events | grep -q 'pool ran out of memory'")
    assert [last_crash(system)[key] for key in ("name", "kind")] == ["pool", "oom"]

    assert not system.succeeds(f"zygotectl run --abi 32 --name greedy {hog}")
    system.wait_until("zygotectl crashes | grep -q greedy")
    assert last_crash(system)["reason"] == "killed by SIGKILL (out of memory)"

    # Another app has children too. One of these ends at once, and one loses a grandchild.
    run = "zygotectl run --abi 32 --name"
    system.run(f"{run} bystander /bin/sh -c 'sleep 1d; :' &>/dev/null &")
    system.wait_until("zygotectl status bystander")
    system.run(f"{run} hasty /bin/sh -c '{hog}; exit 0'")
    system.wait_until("zygotectl crashes --json | grep -q 'hasty\\|or its apps'")
    assert [last_crash(system)[key] for key in ("name", "role", "kind")] == ["hasty", "app", "oom"]

    system.run(f"{run} lasting /bin/sh -c '({hog}; sleep 1d); :' &>/dev/null &")
    system.wait_until("zygotectl crashes --json | grep -q 'lasting\\|or its apps'")
    assert last_crash(system)["reason"].endswith("killed 1 of its workers")
    assert "the app lasting ran out of memory" in system.run("zygotectl events")
    assert system.succeeds("zygotectl status lasting") and system.pids() == before


@pytest.mark.parametrize(
    "upper, is_mounted, is_lost",
    [("zram", True, True), ("zram", False, True), ("disk", False, False)],
)
def test_an_overlay_on_a_ram_disk_counts_no_reboots(machine, upper, is_mounted, is_lost):
    frail = {"command": ["/bin/false"], "restart": {"limit": {"crashes": 1, "then": "reboot"}}}
    config = {"version": 1, "services": {"frail": frail}}
    config["supervisor"] = {"reboot-command": ["/bin/touch", "/run/overlay/asked"]}
    machine.write("/run/overlay/config.yaml", json.dumps(config))
    # Either way there is a RAM disk in use. After an initramfs, no path may lead to it.
    pid = machine.run(
        f"""cd /run/overlay; mkdir -p lower zram disk merged; rm -f asked
        echo 8M >/sys/block/zram0/disksize; cp /opt/ext4 /dev/zram0; mount /dev/zram0 zram
        mount --bind $(mktemp -d -p /var/tmp) disk; mkdir {upper}/u {upper}/w
        mount -t overlay none -o lowerdir=lower,upperdir={upper}/u,workdir={upper}/w merged
        exec 3<zram; {"" if is_mounted else "umount -l zram disk"}
        zygote-supervisor --config config.yaml --bus none --state-dir $PWD/merged &>log &
        echo $!"""
    )
    try:
        machine.wait_until("cd /run/overlay; test -e asked || grep -q 'not rebooting' log")
        assert machine.succeeds("zygotectl status | grep -q 'not rebooting'") == is_lost
        assert machine.succeeds("grep -q 'is in RAM' /run/overlay/log") == is_lost
    finally:
        machine.run(f"kill {pid}; tail --pid {pid} -s 0.1 -f /dev/null")
        machine.attempt("cd /run/overlay; umount merged zram disk")
        machine.wait_until("echo 1 >/sys/block/zram0/reset")


def test_a_killed_supervisor_returns_to_its_cgroup_and_says_so(system):
    """A cgroup that hands the memory controller down takes no process."""
    system.run(f"systemctl start {UNIT}")
    system.wait_until("grep -q 'stopped.: false' /var/lib/zygote-supervisor/boot.json")

    system.run(f"systemctl kill --kill-whom main --signal KILL {UNIT}")

    system.wait_until("zygotectl status | grep -q 'in this boot: ended uncleanly'")
    system.run("zygotectl wait")


def test_a_service_cannot_fork_past_its_task_limit(system):
    forker = {"command": ["/bin/sh", "-c", "sleep 1d & sleep 1d & sleep 1d & exit 0"]}
    forker |= {"oneshot": True, "disabled": True}
    services = {"roomy": {**forker, "tasks-max": 4}, "cramped": {**forker, "tasks-max": 3}}
    configure(system, {"services": services})
    system.run(f"systemctl start {UNIT}")

    assert system.succeeds("zygotectl start roomy")
    assert not system.succeeds("zygotectl start cramped")
    assert "Cannot fork" in system.run("zygotectl logs cramped")


def test_the_clock_steps_past_2038(system):
    system.run(f"systemctl start {UNIT}")
    before = system.pids()
    try:
        system.run("date --set 2040-01-01")
        assert_apps_run(system.run)
        assert system.pids() == before

        system.run("find /usr/local/bin /usr/local/lib -exec touch {} +")
        system.run(f"systemctl restart {UNIT}")
        assert_apps_run(system.run)
        assert all(system.services()[name]["starts"] == 1 for name in SPINE)
    finally:
        system.run(f"date --set @{int(time.time())}")


def test_a_clean_stop_disarms_the_watchdog_device(system):
    configure(system, WATCHDOG)
    first_boot = boot_id(system)
    state = "cat /sys/class/watchdog/watchdog0/state"
    assert system.run(f"systemctl start {UNIT}; {state}") == "active"
    assert system.run(f"systemctl stop {UNIT}; {state}") == "inactive"
    # Only time can show that nothing happens.
    system.run(f"sleep {WATCHDOG_SECONDS * 3 // 2}")
    assert boot_id(system) == first_boot


def test_the_watchdog_device_resets_the_machine_of_a_frozen_supervisor(system):
    configure(system, WATCHDOG)
    first_boot = boot_id(system)
    system.run(f"systemctl start {UNIT}; sleep {WATCHDOG_SECONDS * 3 // 2}; sync")
    assert "watchdog" not in last_boot(system)
    system.send(f"systemctl kill --kill-whom main --signal STOP {UNIT}")
    system.wait_boot()
    assert boot_id(system) != first_boot
    system.run(f"systemctl start {UNIT}")
    assert [last_boot(system)[key] for key in ("ending", "boot_id")] == ["unclean", first_boot]
    assert last_boot(system)["watchdog"] == "the watchdog device reset the machine"
    assert "Before this boot, the watchdog device reset" in system.run("zygotectl status")


def test_a_boot_loop_climbs_the_rescue_ladder_across_a_reboot(system):
    def note(step):
        script = f"echo {step} $(cat /proc/sys/kernel/random/boot_id) >>/var/tmp/steps"
        return ["exec", "/bin/sh", "-c", script]

    looping = {
        "command": ["/bin/sh", "-c", "test -e /var/tmp/mended && exec sleep 1d"],
        "restart": {"limit": {"crashes": 2, "then": "rescue"}},
    }
    steps = [{"run": [note("first")]}, "reboot", {"run": [note("third"), "mkdir /var/tmp/mended"]}]
    configure(system, {"services": {"looping": looping}, "rescue": {"steps": steps}})
    first_boot = boot_id(system)
    system.send(f"systemctl enable --now --no-block {UNIT}")
    system.wait_boot()

    try:
        system.wait_until(f"test -e /var/tmp/mended && {IS_ON_BUS}")
        system.run("zygotectl wait looping")
        assert system.run("cat /var/tmp/steps") == f"first {first_boot}\nthird {boot_id(system)}"
        assert boot_id(system) != first_boot
        assert system.run(f"busctl get-property {MANAGER} RescueLevel Reboots") == "u 3\nu 1"
        last = last_boot(system)
        assert (last["ending"], last["service"], last["same_boot"]) == ("reboot", "looping", False)
        record = json.loads(system.run(f"zygotectl crashes --json {last['crash']}"))
        assert (record["escalation"], record["boot_id"]) == ("reboot", first_boot)
    finally:
        system.run(f"systemctl disable {UNIT}")
