"""CPython's own regression tests must come out of a zygote as they do out of python3.

ZYGOTE_TEST_CPYTHON=broad runs most of the suite, and any other value the modules that it names.
"""

import os
from xml.etree import ElementTree

import pytest

from harness.preloading import PLAIN_ENVIRONMENT, STANDARD_LIBRARY, complete, preloaded

SUITE = STANDARD_LIBRARY / "test"
SHORT = ["test_atexit", "test_fileio", "test_script_helper", "test_threading_local"]
# These use the network or a display, signal or fork widely, or take minutes.
LEFT_OUT = """
    asyncio asyncore asynchat compileall concurrent_futures docxmlrpc eintr faulthandler ftplib gdb
    httplib httpservers idle imaplib lib2to3 logging multiprocessing nntplib ossaudiodev poplib
    regrtest robotparser smtp socket ssl tcl telnetlib timeout tix tk tools ttk urllib venv wsgiref
    xmlrpc zipfile64
""".split()
NOBODY = 65534
# As root, the suite would set the clock.
CONFINED = dict(user=NOBODY, group=NOBODY, extra_groups=[], start_new_session=True, timeout=600)
PRELOADED = ["unittest", "random", "threading", "subprocess", "tempfile", "json", "decimal"]


def selection():
    choice = os.environ.get("ZYGOTE_TEST_CPYTHON", "")
    if choice != "broad":
        return choice.split() or SHORT
    left_out = tuple(f"test_{name}" for name in LEFT_OUT)
    return sorted(path.stem for path in SUITE.glob("test_*") if not path.name.startswith(left_out))


def outcomes(command, module, directory):
    """Each test case's name, with what became of it."""
    report = directory / "report.xml"
    environment = {**PLAIN_ENVIRONMENT, "HOME": directory, "TMPDIR": directory}
    arguments = [f"--junit-xml={report}", module]
    os.chown(directory, NOBODY, NOBODY)
    result = complete([*command, *arguments], env=environment, cwd=directory, **CONFINED)
    cases = ElementTree.parse(report).iter("testcase") if report.exists() else []
    found = [(case.get("name", ""), [each.tag for each in case]) for case in cases]
    report.unlink(missing_ok=True)
    return result.returncode, sorted(found)


@pytest.fixture(scope="module")
def zygote():
    with preloaded(64, {"pool": 1, "preload": {"python": PRELOADED}}) as started:
        yield started


@pytest.mark.timeout(1200)
@pytest.mark.parametrize("module", selection())
def test_same_results_as_python3(zygote, module, workdir, record_property):
    expected = outcomes(["/usr/bin/python3", "-m", "test"], module, workdir)
    assert expected[1] or module not in SHORT
    record_property("cases", len(expected[1]))
    assert outcomes([*zygote.command, "python:test"], module, workdir) == expected


def test_the_32_bit_zygote_too(workdir):
    expected = outcomes(["/usr/bin/python3", "-m", "test"], "test_atexit", workdir)
    assert expected[1]
    with preloaded(32, {"runtimes": ["python"]}) as zygote:
        assert outcomes([*zygote.command, "python:test"], "test_atexit", workdir) == expected
