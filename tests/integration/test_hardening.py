"""Every installed program and library, of both ABIs, as binutils reads it."""

import re
import subprocess

import pytest

from harness import tree

pytestmark = pytest.mark.unsanitized

# The C library has a checking variant of each, which a fortified build always calls instead.
ALWAYS_FORTIFIED = {"printf", "fprintf", "vfprintf", "vsnprintf", "vasprintf", "dprintf"}


@pytest.fixture
def binaries(bits):
    """The path of each, and what readelf says of it."""
    found = {}
    for path in tree.PREFIX.rglob("*"):
        if path.is_symlink() or not path.is_file() or path.is_relative_to(tree.fixture("", bits)):
            continue
        with open(path, "rb") as file:
            if file.read(5) == b"\x7fELF" + bytes([bits // 32]):
                found[path] = readelf(path)
    names = {path.name for path in found}
    assert {f"zygote{bits}", "system_server.so", "python.so"} <= names
    assert any(name.startswith("libzygote.so") for name in names)
    assert bits == 32 or {"zygote-supervisor", "zygotectl"} <= names
    return found


def readelf(path):
    command = ["readelf", "--wide", "--file-header", "--segments", "--dynamic", "--dyn-syms"]
    command += ["--debug-dump=info", "--dwarf-depth=1", path]
    return subprocess.check_output(command, text=True, env={"LC_ALL": "C", "PATH": "/usr/bin"})


def faults(text):
    imports = set(re.findall(r" UND (\w+)", text))
    units = re.findall(r"DW_AT_producer.*GNU C.*", text)
    checks = {
        "position-independent": re.search(r"Type: +DYN", text) and "TEXTREL" not in text,
        "full RELRO": "GNU_RELRO" in text and "BIND_NOW" in text,
        "no executable stack": re.search(r"GNU_STACK.* RW +0x", text),
        "nothing writable and executable": not re.search(r"LOAD.* RWE ", text),
        # A file without an array needs no guard, so its symbols would not show this.
        "stack protector": units and all("-fstack-protector-strong" in unit for unit in units),
        "fortified": not imports & ALWAYS_FORTIFIED,
    }
    return [name for name, holds in checks.items() if not holds]


def test_every_binary_is_hardened(binaries):
    assert {str(path): faults(text) for path, text in binaries.items() if faults(text)} == {}
    for path, text in binaries.items():
        if path.parent == tree.BIN:
            assert re.search(r"FLAGS_1.*PIE", text) and " UND __stack_chk_fail" in text
            assert re.search(r" UND __\w+printf_chk", text)
        assert not path.stat().st_mode & 0o6022


def test_the_checks_notice_a_plain_build(workdir):
    source = '#include <stdio.h>\nint main(int n) { return printf("%d", n); }'
    flags = "-g -no-pie -fno-stack-protector -z lazy -z execstack -xc - -o".split()
    subprocess.run(["cc", *flags, workdir / "plain"], input=source, text=True, check=True)
    assert faults(readelf(workdir / "plain")) == [
        "position-independent",
        "full RELRO",
        "no executable stack",
        "stack protector",
        "fortified",
    ]
