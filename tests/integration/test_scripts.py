"""What the scripts ask for, on another processor and without apt."""

import shutil
import subprocess

import pytest

from harness import tree
from harness.supervisor import with_mount

LISTS = sorted(path.name for path in (tree.SOURCE / "scripts/packages").iterdir())


def packages_on(machine, lists):
    script = f'uname() {{ echo {machine}; }}; source scripts/lib/setup.sh; package_names "$@"'
    command = ["bash", "-c", script, "setup", *lists]
    return subprocess.run(command, cwd=tree.SOURCE, capture_output=True, text=True)


def hiding(*programs):
    paths = filter(None, (shutil.which(name, path="/usr/bin") for name in programs))
    return [word for path in paths for word in with_mount(f"--bind /dev/null {path}")]


def install_packages(*lists, under):
    command = [*under, tree.SOURCE / "scripts/install-packages", *lists]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize(
    "machine, wanted",
    [
        ("x86_64", {"gcc-i686-linux-gnu", "libc6-dev:i386"}),
        ("aarch64", {"gcc-arm-linux-gnueabihf", "libc6-dev:armhf"}),
    ],
)
def test_the_32_bit_toolchain_is_the_processors(machine, wanted):
    assert wanted <= set(packages_on(machine, ["build"]).stdout.split())


def test_no_list_asks_arm64_for_x86_or_names_a_python_version():
    names = packages_on("aarch64", LISTS).stdout.split()
    assert names and [x for x in names if "i386" in x or "i686" in x or "@" in x] == []
    texts = [(tree.SOURCE / "scripts/packages" / name).read_text() for name in LISTS]
    assert not any("python3." in text for text in texts)


def test_an_unknown_processor_is_refused():
    result = packages_on("riscv64", ["build"])
    assert result.returncode == 1 and "this is riscv64" in result.stderr


@pytest.mark.root
def test_without_apt_it_goes_on_if_all_is_there():
    result = install_packages("build", "runtimes", "test", under=hiding("apt-get"))
    assert result.returncode == 0, result.stderr
    assert "There is no apt" in result.stdout and "libyaml-dev" in result.stdout


@pytest.mark.root
def test_without_apt_it_names_what_is_missing():
    result = install_packages("build", under=hiding("apt-get", "meson", "scdoc"))
    assert result.returncode == 1
    assert result.stderr.splitlines()[1:] == ["  meson (program meson)", "  scdoc (program scdoc)"]
