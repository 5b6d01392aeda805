"""zygotectl import-rc: imports, files as people save them, limits, and Android's own files."""

import os
import re
from pathlib import Path

import pytest

from harness import tree
from harness.config import BACKUPS, SAVED_AS, capped, write_files
from harness.rc import FIXTURES, Imported
from harness.supervisor import zygotectl

REAL = Path(os.environ.get("ZYGOTE_TEST_ANDROID_RC", tree.SOURCE / "../shared/android-rc"))
needs_real_files = pytest.mark.needs_path(str(REAL))


def order(imported):
    return list(imported.yaml["services"])


def test_imports_come_after_their_file_depth_first(workdir):
    write_files(workdir / "image", {
        "init.rc": "import /init.${ro.hardware}.rc\nimport /etc/init\nservice a /p",
        "init.demo.rc": "import /deep.rc\nservice b /p",
        "deep.rc": "import /init.rc\nservice c /p",
        "etc/init/2": "service e /p",
        "etc/init/1.rc": "service d /p",
        "etc/init/hw/unread.rc": "service x /p",
        **{"etc/init/" + backup.format("1.rc"): "service y /p" for backup in BACKUPS},
    })
    imported = Imported(workdir, "--root", "image/", "--set", "ro.hardware=demo", "image/init.rc")
    assert order(imported) == ["a", "b", "c", "d", "e"]
    assert not imported.lost
    assert "image/deep.rc:1: note: image/init.rc was read already" in imported.report


def test_imports_stay_inside_the_root(workdir):
    write_files(workdir, {
        "image/init.rc": f"import /vendor/v.rc\nimport /../outside.rc\nimport {workdir}/outside.rc"
        "\nimport /escape.rc",
        "image/system/vendor/v.rc": "service inside /p",
        "outside.rc": "service outside /p",
    })
    (workdir / "image/vendor").symlink_to("/system/vendor")
    (workdir / "image/escape.rc").symlink_to(workdir / "outside.rc")
    imported = Imported(workdir, "--root", "image", "image/init.rc")
    assert order(imported) == ["inside"]
    assert [line for _, line in imported.lost] == [2, 3, 4]


def test_without_a_root_only_neighbours_are_imported(workdir):
    write_files(workdir, {
        "in/a.rc": f"import /etc/init/b.rc\nimport {workdir}/c.rc\nimport /${{unset}}.rc\nstart b",
        "in/b.rc": "service b /p",
        "c.rc": "service c /p",
    })
    imported = Imported(workdir, "in/a.rc")
    assert order(imported) == ["b"]
    assert "in/a.rc:1: note: without --root, this is taken to mean in/b.rc" in imported.report
    assert "give --root" in imported.lost["in/a.rc", 2]
    assert "give it with --set" in imported.lost["in/a.rc", 3]
    assert "not in a 'service' or 'on' section" in imported.lost["in/a.rc", 4]


@pytest.mark.parametrize("saved_as", [*SAVED_AS, "tabs"])
def test_files_as_people_save_them(workdir, saved_as):
    save = SAVED_AS.get(saved_as, lambda text: text.replace(" ", "\t").encode())
    text = (FIXTURES / "board.rc").read_text().replace('"lamp: ', '"lamp:')
    if saved_as != "trailing-blanks":  # which would follow the backslash, as they do for init
        text += (FIXTURES / "zygotes.rc").read_text()
    write_files(workdir, {"clean.rc": text, "saved.rc": save(text)})
    clean, saved = Imported(workdir, "clean.rc"), Imported(workdir, "saved.rc")
    assert saved.model == clean.model
    assert [line for _, line in saved.lost] == [line for _, line in clean.lost]


@pytest.mark.parametrize("text", ["", "\n", "# only a comment"])
def test_an_empty_file(workdir, text):
    write_files(workdir, {"a.rc": text})
    assert Imported(workdir, "a.rc").text == "version: 1\n"


@pytest.mark.parametrize(
    "content, cause",
    [
        ("on boot\n".encode("utf-16") + b"\x00\xd8", "a.rc:2:1: invalid UTF-16"),
        (b"on boot\n\0\0\0", "a.rc:2:1: a NUL byte"),
    ],
)
def test_what_is_not_text_is_refused(workdir, content, cause):
    result = zygotectl("import-rc", write_files(workdir, {"a.rc": content}))
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


def test_another_code_page_costs_only_the_lines_that_use_it(workdir):
    text = "#\xe9\nservice a /p #\xe9\nsetenv A \xe9\nservice \xe9 /p\non init\nstart a\nrm /\xe9"
    write_files(workdir, {"a.rc": text.encode("latin-1")})
    imported = Imported(workdir, "a.rc")
    assert [line for _, line in imported.lost] == [3, 4, 7]
    assert all("byte 0xe9 is not valid UTF-8" in why for why in imported.lost.values())
    assert list(imported.yaml["services"]) == ["a"]
    assert imported.yaml["triggers"] == [{"event": "init", "run": ["start a"]}]


PAST_A_LIMIT = {
    "file": (lambda: {"a.rc": b"#" * (4 << 20 | 1)}, "larger than the limit of 4194304 bytes"),
    "files": (
        lambda: {"a.rc": b"import /b.rc\n" + b"#" * (3 << 20), "b.rc": b"#" * (3 << 20)},
        "larger than the limit of 4 MiB in all",
    ),
    "lines": (lambda: {"a.rc": b"x\n" * 200_001}, "more than the limit of 200000 lines"),
    "depth": (
        lambda: {f"{i}.rc": f"import /{i + 1}.rc" for i in range(18)},
        "16.rc:1: imports are nested deeper than the limit of 16",
    ),
    "result": (
        lambda: {"a" * 200: b"x\n" * 100_000},
        "the result is larger than the limit of 16 MiB",
    ),
}


@pytest.mark.unsanitized
@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_limits(workdir, limit):
    make_files, cause = PAST_A_LIMIT[limit]
    result = zygotectl("import-rc", write_files(workdir, make_files()), preexec_fn=capped(256))
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.root
def test_the_working_directory_does_not_matter(workdir):
    workdir.chmod(0o700)
    zygotectl("import-rc", "/dev/null", cwd=workdir, user=65534, check=True)


def words_of(path):
    """The first word of each line that starts one, by a simpler lexer than the importer's."""
    continued = False
    for number, line in enumerate(path.read_text().split("\n"), 1):
        words = line.split()
        if words and not continued and not words[0].startswith("#"):
            yield number, words[0]
        continued = line.endswith("\\") and not line.lstrip().startswith("#")


@needs_real_files
def test_every_real_file_imports_and_each_line_is_accounted_for(workdir):
    paths = sorted(REAL.glob("*/*.rc"))
    assert paths
    for path in paths:
        (workdir / "a.rc").write_bytes(path.read_bytes())
        imported = Imported(workdir, "a.rc")
        zygotectl("check", imported.path, check=True)
        lost = {line for (_, line), why in imported.lost.items() if "encryption" not in why}
        kept = [word for number, word in words_of(path) if number not in lost]
        assert not re.search("not an? (option|command) of", imported.report), path

        document = imported.yaml
        services = document.get("services") or {}
        triggers = document.get("triggers") or []
        if "forked-by" in services.get("system_server", {}):
            del services["system_server"], triggers[-1]
        assert len(services) == kept.count("service"), path
        assert len(triggers) == kept.count("on"), path
        assert sum(len(s.get("on-restart", [])) for s in services.values()) == kept.count(
            "onrestart"
        ), path

        # A mount_all becomes two properties and an event.
        section, commands = None, 3 * imported.report.count(": nothing is mounted, but")
        for word in kept:
            section = word if word in ("on", "service") else section
            commands += section == "on" and word not in ("on", "export")
        assert sum(len(trigger["run"]) for trigger in triggers) == commands, path


@needs_real_files
@pytest.mark.parametrize("layout", ["zygote64_32", "zygote32_64"])
@pytest.mark.parametrize(
    "zygotes, daemons, chain",
    [
        ("aosp-8.1.0", "lineage-15.1-android8.1", None),
        ("aosp-9.0.0", "lineage-16.0-android9", ["zygote", "netd", "zygote_secondary"]),
    ],
)
def test_the_secondary_dies_with_system_server_from_9_on(workdir, layout, zygotes, daemons, chain):
    imported = Imported(workdir, REAL / zygotes / f"init.{layout}.rc", REAL / daemons / "netd.rc")
    chains = imported.chains("system_server")
    assert chains["netd"] == ["zygote", "netd"]
    assert chains.get("zygote_secondary") == chain


@needs_real_files
def test_a_whole_init_rc_boots_with_the_file_of_a_board(workdir):
    imported = Imported(
        workdir, "--set", "ro.zygote=zygote64_32", REAL / "aosp-9.0.0/init.rc",
        REAL / "google-bonito/init.hardware.rc", *(REAL / "lineage-16.0-android9").glob("*.rc"),
    )
    assert imported.chains("system_server")["zygote_secondary"][-2] == "netd"
