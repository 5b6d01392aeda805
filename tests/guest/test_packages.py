"""The Debian packages: built, checked, and through their life in a clean root."""

import os
import re
import shutil

import pytest

from deployed import IS_ON_BUS, SPINE, UNIT, assert_apps_run, configure, emulate
from harness.abis import ABIS
from machines import images
from machines.container import Container
from sources import run, snapshot

pytestmark = pytest.mark.xdist_group("packages")

APT = "apt-get --yes --quiet --install-recommends"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The directory with the packages, made by the commands in docs/deployment.md."""
    directory = tmp_path_factory.mktemp("packages")
    source = snapshot(directory / "source")
    environment = {**os.environ, "DEB_BUILD_OPTIONS": "noautodbgsym noopt"}
    # The flag that hides the build's path has that path in it, which would defeat ccache.
    environment["DEB_BUILD_OPTIONS"] += " reproducible=-fixfilepath,-fixdebugpath"
    build = ["dpkg-buildpackage", "--no-sign", "--ignore-builtin-builddeps"]
    run(*build, cwd=source, env=environment)
    cross = ["--build=any", "-Pcross,pkg.zygote-supervisor.zygote-only"]
    run(*build, f"--host-arch={ABIS[32].debian}", *cross, cwd=source, env=environment)
    shutil.rmtree(source)
    return directory


def test_lintian_finds_no_error_and_no_warning(built):
    run("lintian", "--allow-root", "--fail-on=error,warning", *built.glob("*.changes"))


def next_version(package, directory):
    """The same package under a later version, with a change to each configuration file."""
    unpacked = directory / package.stem
    run("dpkg-deb", "--raw-extract", package, unpacked)
    control = unpacked / "DEBIAN/control"
    version = run("dpkg-deb", "--field", package, "Version").strip()
    control.write_text(re.sub(rf"(Version:|\(=) {version}", r"\g<0>+1", control.read_text()))
    for file in unpacked.glob("etc/**/*.yaml"):
        file.write_text(file.read_text() + "# a later release\n")
    run("dpkg-deb", "--build", "-Znone", unpacked, directory)
    shutil.rmtree(unpacked)


@pytest.fixture
def clean_root(built):
    packages = sorted(built.glob("*.deb"))
    needs = [run("dpkg-deb", "--field", each, "Depends", "Recommends") for each in packages]
    image = images.image("downloads", images.base(), *packages, key=(images.base(), needs))
    with Container(image) as container:
        for name in ("first", "next"):
            (container.root / "srv" / name).mkdir()
        for package in packages:
            shutil.copy(package, container.root / "srv/first")
            next_version(package, container.root / "srv/next")
        yield container.boot()


def test_install_boot_upgrade_and_purge(clean_root):
    system = clean_root
    system.run(f"{APT} install /srv/first/*.deb")
    assert (system.unit("ActiveState"), system.unit("UnitFileState")) == ("active", "enabled")
    assert system.attempt(f"systemctl --global is-enabled {UNIT}")[1] == "disabled\n"
    assert system.run(f"ps -o user:20= {system.pids()['system_server']}") == "zygote-system"
    assert system.run("dpkg-query --search /usr/bin/zygote32").startswith("zygote32")
    system.wait_until(IS_ON_BUS)
    system.run("busctl introspect org.zygote.Supervisor1 /org/zygote/Supervisor1")

    emulate(system)
    system.run(f"systemctl restart {UNIT}")
    assert_apps_run(system.run)

    configure(system, {"services": {"ours": {"command": ["/bin/sleep", "1d"]}}}, prefix="")
    edited = "/etc/zygote-supervisor/config.yaml"
    system.run(f"echo '# our edit' >>{edited}")
    supervisor = system.unit("MainPID")
    system.run(f"{APT} -o Dpkg::Options::=--force-confold install /srv/next/*.deb")
    assert system.unit("MainPID") not in (supervisor, "0")
    assert all(system.services()[name]["state"] == "running" for name in (*SPINE, "ours"))
    assert system.run(f"tail -n 1 {edited}") == "# our edit"

    system.run(f"rm -r /etc/zygote-supervisor/*.d/test.yaml /etc/systemd/system/{UNIT}.d")
    system.run(f"{APT} purge '?installed ?source-package(^zygote-supervisor$)'")
    assert not system.succeeds("pgrep 'zygote|system_server'")
    places = "/etc /lib/ /usr /run /var/lib -ignore_readdir_race -path /run/systemd -prune -o"
    assert system.run(f"find {places} -iname '*zygote*' -print") == ""
