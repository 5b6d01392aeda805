"""A rescue under systemd 257, the first whose inhibitors bind root."""

import json

import pytest

from deployed import UNIT, install
from machines import images
from machines.container import Container

pytestmark = pytest.mark.xdist_group("systemd")

CONFIG = "/usr/local/etc/zygote-supervisor/config.yaml"
STATE = "/var/lib/zygote-supervisor"


@pytest.fixture
def system():
    """With a lock on shutdown, as a package manager takes one."""
    # Not under /tmp, which may be in RAM: no reboot would be asked for.
    with Container(images.trixie(), "/var/tmp") as container:
        install(container)
        container.boot().run("zygotectl --version; zygote-supervisor --version")
        # The shutdown then runs up to its very last step, and systemd can still be asked.
        drop_in = "/etc/systemd/system/systemd-reboot.service.d/test.conf"
        container.write(drop_in, "[Unit]\nSuccessAction=none\n[Service]\nExecStart=/bin/true\n")
        container.run("systemctl daemon-reload")
        container.run("systemd-run --unit upgrade systemd-inhibit --what shutdown sleep 1d")
        container.wait_until("systemd-inhibit --list | grep -q 'sleep 1d.* block'")
        yield container
        print(container.console_tail())


def crash_into_a_reboot(system, **supervisor):
    limit = {"crashes": 1, "then": {"reboot": "recovery"}}
    frail = {"command": ["/bin/false"], "restart": {"limit": limit}}
    config = {"version": 1, "services": {"frail": frail}, "supervisor": supervisor}
    system.write(CONFIG, json.dumps(config))
    system.run(f"systemctl restart --no-block {UNIT}")


def test_an_inhibitor_holds_up_roots_ordinary_request_until_it_is_released(system):
    crash_into_a_reboot(system, **{"reboot-command": ["/bin/sh", "-c", "systemctl reboot"]})

    system.wait_until("zygotectl status | grep -q 'cannot reboot'")
    assert not system.succeeds("systemctl is-active reboot.target")

    system.run("systemctl stop upgrade")
    system.wait_until("systemctl is-active reboot.target")


def test_an_inhibitor_cannot_block_a_rescue(system):
    assert not system.succeeds("systemctl reboot")

    crash_into_a_reboot(system)

    system.wait_until("systemctl is-active reboot.target")
    assert system.run("cat /run/systemd/reboot-param") == "recovery"
    note = json.loads(system.run(f"cat {STATE}/boot.json"))
    assert (note["reboot_for"], note["stopped"]) == ("frail", True)
