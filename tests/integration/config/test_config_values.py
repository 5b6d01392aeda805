"""Files and values as people write them mean the same as clean ones."""

import signal

import pytest

from harness import tree
from harness.config import INFINITY, SAVED_AS, SECOND, load, refusal, write_files

EXAMPLES = tree.SOURCE / "config/examples"


@pytest.fixture
def service(workdir):
    """The model of a service that has these lines."""

    def read(*lines):
        text = "services:\n  a:\n" + "".join(f"    {line}\n" for line in lines)
        text += "" if "command:" in text or "zygote:" in text else "    command: x\n"
        return load(write_files(workdir, {"a.yaml": text}))["services"]["a"]

    return read


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_yaml_as_people_save_it(workdir, saved_as):
    text = (EXAMPLES / "device.yaml").read_text().replace("Brings", "Größe 日本 🙂")
    write_files(workdir, {"clean.yaml": text, "saved.yaml": SAVED_AS[saved_as](text)})
    model = load(workdir / "saved.yaml")
    assert model == load(workdir / "clean.yaml")
    assert model["services"]["migrate-data"]["description"].startswith("Größe 日本 🙂")


@pytest.mark.parametrize(
    "form", ["---\n{}", "{}...\n", "%YAML 1.1\n---\n{}", "---\n{}---\n", "\n\n{}\n\n"]
)
def test_document_markers(workdir, form):
    path = write_files(workdir, {"a.yaml": form.format((EXAMPLES / "android9.yaml").read_text())})
    assert load(path) == load(EXAMPLES / "android9.yaml")


@pytest.mark.parametrize(
    "key, spellings, value",
    [
        ("umask", ["660", "0660", '"0660"', "0o660"], 0o660),
        ("capabilities", ["CAP_KILL", "kill", "[Kill]", "[cap_kill, KILL]"], 1 << 5),
        ("stop-signal", ["SIGUSR1", "usr1", "sigusr1", "10"], signal.SIGUSR1),
        ("stop-timeout", ["1.5s", "1500ms", "1.5", "1s 500ms", "\t1.5 s"], 1_500_000),
        ("watchdog", ["2 min", "2min", "2m", "120", "2 minutes"], 120 * SECOND),
        ("watchdog", ["0", "infinity", ""], INFINITY),
        ("memory-max", ["1.5G", "1536M", "1536 MiB", "1610612736"], 3 << 29),
        ("nice", ["5", "+5", '"5"', "!!int 5"], 5),
        ("class", ["no", "[no]", '["no"]'], ["no"]),
        ("user", ["1.10", "'1.10'"], "1.10"),
        ("command", ["a 'b c' d\\ e", '[a, b c, "d e"]', 'a "b c" "d e"'], ["a", "b c", "d e"]),
    ],
)
def test_spellings_of_one_value(service, key, spellings, value):
    models = [service(f"{key}: {spelling}") for spelling in spellings]
    assert models[0][key] == value
    assert models == [models[0]] * len(models)


def test_socket_modes_are_octal(service):
    sockets = service("sockets: {a: {mode: 640}, b: {mode: 0640}, c: {mode: 0o640}}")["sockets"]
    assert [socket["mode"] for socket in sockets.values()] == [0o640] * 3


def test_text_stays_as_written(service):
    texts = ["no", "NO", "off", "1.10", "0660", "1e3", "~", "null", "2026-01-02", "12:30", ""]
    model = service("environment:", *(f"  V{i}: {text}" for i, text in enumerate(texts)), "  on: x")
    assert model["environment"] == [f"V{i}={text}" for i, text in enumerate(texts)] + ["on=x"]


@pytest.mark.parametrize("word", ["no", "never", "false", "{when: no}"])
def test_restart_no(service, word):
    assert service(f"restart: {word}")["restart"]["when"] == "never"


def test_keys_without_values_have_their_defaults(service):
    keys = "class after requires restart on-restart environment sockets user rlimits capabilities"
    assert service(*(f"{key}:" for key in keys.split())) == service()


def test_sections_without_values(workdir):
    keys = "import properties property-files services triggers environment supervisor rescue"
    write_files(workdir, {
        "a.yaml": "".join(f"{key}:\n" for key in [*keys.split(), "version"]),
        "b.yaml": "version: 1",
    })
    assert load(workdir / "a.yaml") == load(workdir / "b.yaml")


def test_defaults(service):
    model = service()
    assert (model["stop-signal"], model["stop-timeout"]) == (signal.SIGTERM, 5 * SECOND)
    assert (model["class"], model["starts-at-boot"]) == (["default"], True)
    assert (model["restart"]["when"], model["restart"]["crashes"]) == ("always", 0)
    assert service("oneshot: yes")["restart"]["when"] == "never"
    zygote = service("zygote: {abi: 64}")
    assert (zygote["watchdog"], list(zygote["sockets"])) == (60 * SECOND, ["a"])


@pytest.mark.parametrize(
    "command, crashes",
    [("restart b", 5), ("class_restart both", 5), ("restart c", 0), ("class_restart own", 0)],
)
def test_a_zygote_that_restarts_another_gets_a_limit(workdir, command, crashes):
    services = load(write_files(workdir, {"a.yaml": f"""
        services:
          a: {{zygote: {{abi: 32}}, class: [both, own], on-restart: {command}}}
          b: {{zygote: {{abi: 64}}, class: both}}
          c: {{command: x, class: own}}
    """}))["services"]
    assert services["a"]["restart"]["crashes"] == crashes


def test_anchors_and_merge_keys(workdir):
    write_files(workdir, {
        "merged.yaml": """
            x-base: &base {command: x, user: one, nice: 1}
            x-more: &more {user: two, umask: 077}
            services:
              a: {nice: 2, <<: [*base, *more], class: &classes [p, q]}
              b: {<<: *base, class: *classes}
        """,
        "plain.yaml": """
            services:
              a: {command: x, user: one, nice: 2, umask: 077, class: [p, q]}
              b: {command: x, user: one, nice: 1, class: [p, q]}
        """,
    })
    assert load(workdir / "merged.yaml") == load(workdir / "plain.yaml")


def test_a_trigger_governs_only_its_class(workdir):
    services = load(write_files(workdir, {"a.yaml": """
        services:
          free: {command: x, class: other}
          governed: {command: x, class: [other, main]}
          disabled: {command: x, disabled: on}
        triggers: [{event: boot, run: class_start main}]
    """}))["services"]
    assert [name for name in services if services[name]["starts-at-boot"]] == ["free"]


@pytest.mark.parametrize(
    "line, needs_new_process",
    [
        ("environment: {A: b}", True),
        ("sockets: {s: }", True),
        ("rlimits: {core: 0}", True),
        ("ready: notify", True),
        ("memory-max: 1G", True),
        ("description: new", False),
        ("restart: {period: 1s}", False),
        ("on-restart: [restart a]", False),
    ],
)
def test_reload_can_tell_what_changed(service, line, needs_new_process):
    before, after = service(), service(line)
    assert (before["process-digest"] != after["process-digest"]) == needs_new_process
    assert needs_new_process or before["policy-digest"] != after["policy-digest"]


PROPERTIES = "# Größe\n\n  a = one two \nb=#1=${x}\nempty=\nb?=late\nc?=日本\n\td\t=\tno\nd=1.10\n"


@pytest.mark.parametrize("saved_as", ["clean", *SAVED_AS])
def test_property_files_as_people_save_them(workdir, saved_as):
    content = SAVED_AS.get(saved_as, str.encode)(PROPERTIES)
    path = write_files(workdir, {"a.yaml": "property-files: a.prop", "a.prop": content})
    found = {name: text for name, text in load(path)["properties"].items() if name[:3] != "ro."}
    assert found == {"a": "one two", "b": "#1=${x}", "empty": "", "c": "日本", "d": "1.10"}


@pytest.mark.parametrize(
    "content, message",
    [
        (b"a=1\n  b 2\n", "a.prop:2:3: 'b 2' is not NAME=VALUE"),
        (b"a b=1\n", "a.prop:1:1: 'a b' is not a property name"),
        (b"import a b c\n", "a.prop:1:1: expected 'import PATH [NAME|PREFIX*]'"),
        (b"a=caf\xe9\n", "a.prop:1:6: byte 0xe9 is not valid UTF-8"),
    ],
)
def test_bad_property_files(workdir, content, message):
    path = write_files(workdir, {"a.yaml": "property-files: a.prop", "a.prop": content})
    assert refusal(path).startswith(message)
