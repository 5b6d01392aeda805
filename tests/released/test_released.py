"""Holds this version to each release that has a folder here. scripts/hold-release adds one."""

import shutil
import subprocess
from pathlib import Path

import pytest

from harness import tree
from harness.abis import ABIS
from harness.waiting import DEADLINE, wait_for
from surveys import SURVEYS, lost_facts

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/interface.txt"))
FIRST = HERE / "0.1.0"

pytestmark = pytest.mark.root


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.mark.parametrize("survey", SURVEYS)
def test_all_that_it_offered_is_still_there(release, survey, workdir):
    assert lost_facts(survey, release, workdir) == []


def test_its_shipped_configuration_boots(release, supervise):
    supervisor = supervise(release / "config/config.yaml").wait_booted()
    assert {each["state"] for each in supervisor.services().values()} == {"running"}
    wait_for(lambda: len(supervisor.apps()) == 2, "an app on each ABI")


def compile_against(release, bits, name, output, *flags):
    command = [ABIS[bits].compiler, "-I", release / "include", HERE / name, "-o", output, *flags]
    subprocess.run(command, check=True)
    output.chmod(0o755)
    return output


@pytest.mark.parametrize("bits", [64, 32], ids="{}-bit".format)
@pytest.mark.unsanitized
def test_programs_built_against_its_headers_run(release, bits, boot, workdir):
    libdir = tree.libdir(bits).parent
    link = [f"-L{libdir}", f"-Wl,-rpath,{libdir}", "-lzygote"]
    client = compile_against(release, bits, "client.c", workdir / "client", *link)
    app = compile_against(release, 64, "app.c", workdir / "app.so", "-shared", "-fPIC")
    (workdir / "text").write_text("mapped")
    preload = {"libraries": [app], "resources": {"text": workdir / "text"}}
    supervisor = boot({"zygote": {"zygote": {"abi": 64, "preload": preload}}})

    command = [*tree.emulator(bits), client, supervisor.runtime_dir, supervisor.socket("zygote")]
    said = subprocess.check_output([*command, app], input="", text=True, timeout=DEADLINE)

    assert said == "named two\nlines 70001 70002 70003 given /usr 027 mapped 2"


SCHEMA = "share/zygote-supervisor/config.schema.json"
SUPERVISOR = "bin/zygote-supervisor"


@pytest.mark.parametrize(
    "survey, file, old, new, lost",
    [
        ("keys", SCHEMA, '"tasks-max"', '"task-max"', ".services.*.tasks-max takes number"),
        ("keys", SCHEMA, '"tasks-max"', '"added": {"type": "string"}, "tasks-max"', None),
        ("flags", SUPERVISOR, "record-reboots", "record-restart", "-reboots stands alone"),
        ("library", "include/zygote.h", "mode_t mask", "long mask", "Request *, mode_t)"),
        ("library", "include/zygote.h", "LOST = 7", "LOST = 8", "ZYGOTE_APP_LOST = 7"),
        ("library", "include/zygote.h", "LOST = 7", "LOST = 7, ZYGOTE_ADDED = 99", None),
        ("running", SUPERVISOR, "ZYGOTE_CAUSE", "ZYGOTE_BLAME", "has ZYGOTE_CAUSE"),
        ("running", SUPERVISOR, "Containment", "Confinement", "$.containment is str"),
    ],
)
@pytest.mark.unsanitized
@pytest.mark.slow
def test_a_loss_is_noticed_and_an_addition_is_not(
    workdir, monkeypatch, survey, file, old, new, lost
):
    prefix = shutil.copytree(tree.PREFIX, workdir / "changed", symlinks=True)
    before = (prefix / file).read_bytes()
    assert old.encode() in before
    (prefix / file).write_bytes(before.replace(old.encode(), new.encode()))
    tree.switch_to(prefix, monkeypatch)

    facts = lost_facts(survey, FIRST, workdir)

    assert any(fact.endswith(lost) for fact in facts) if lost else facts == []
