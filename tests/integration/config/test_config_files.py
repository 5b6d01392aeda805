"""Configurations of several files: imports, properties, directories and drop-ins."""

import os

import pytest

from harness import tree
from harness.config import BACKUPS, SECOND, load, refusal, write_files


def defining(name):
    return f"services: {{{name}: {{command: x}}}}"


@pytest.mark.parametrize(
    "layout, bits",
    [("zygote64_32", [64, 32]), ("zygote32_64", [32, 64]), ("zygote64", [64]), ("zygote32", [32])],
)
def test_a_property_chooses_the_shipped_layout(layout, bits):
    services = load(tree.SHIPPED_CONFIG / "config.yaml", f"ro.zygote={layout}")["services"]
    assert [each["zygote"]["bits"] for each in services.values() if each["zygote"]] == bits
    assert services["system_server"]["command"] == [
        f"${{ro.zygote.libdir{bits[0]}}}/system_server.so"
    ]


def test_a_wrong_layout_names_its_property():
    message = refusal(tree.SHIPPED_CONFIG / "config.yaml", "ro.zygote=zygote16")
    assert "cannot read zygotes/zygote16.yaml (from 'zygotes/${ro.zygote}.yaml')" in message


def test_imports_start_from_their_file_and_are_read_once(workdir):
    path = write_files(workdir, {
        "a.yaml": """
            import:
              - sub/b.yaml
              - sub/../sub/c.yaml
              - directory
              - {path: absent.yaml, optional: true}
              - {path: "${unset}.yaml", optional: true}
        """,
        "sub/b.yaml": "import: c.yaml\n" + defining("b"),
        "sub/c.yaml": defining("c"),
        "directory/d.yaml": defining("d"),
        "directory/empty.yaml": "",
    })
    assert list(load(path)["services"]) == ["b", "c", "d"]


def test_an_import_cycle(workdir):
    path = write_files(workdir, {"a.yaml": "import: b.yaml", "b.yaml": "\n\nimport: link.yaml"})
    (workdir / "link.yaml").symlink_to("a.yaml")
    assert refusal(path) == "b.yaml:2:9: import cycle: a.yaml -> b.yaml -> a.yaml"


def test_an_error_names_the_file_that_has_it(workdir):
    path = write_files(workdir, {
        "a.yaml": defining("a"),
        "a.yaml.d/1.yaml": "services:\n  a: {nice: high}",
    })
    assert refusal(path).startswith("a.yaml.d/1.yaml:2:13: nice: 'high'")


def test_a_second_definition_points_to_drop_ins(workdir):
    path = write_files(workdir, {
        "a.yaml": "import: b.yaml\n" + defining("a"),
        "b.yaml": defining("a"),
    })
    assert refusal(path) == (
        "b.yaml:1:12: service a is already defined at a.yaml:2:12; to change some of its keys, "
        "put them in a file in a.yaml.d/"
    )


def test_a_named_pipe_is_refused_unopened(workdir):
    path = write_files(workdir, {"a.yaml": "import: pipe.yaml"})
    os.mkfifo(workdir / "pipe.yaml")
    assert "pipe.yaml: not a regular file" in refusal(path)


def test_who_wins_a_property(workdir):
    names = ["set", "drop-in", "importer", "file", "later", "earlier"]

    def setting(level):
        """Each level sets its own name, and those of all levels that should beat it."""
        contested = names[: names.index(level) + 1]
        return "properties:\n" + "".join(f"  {name}: {level}\n" for name in contested)

    path = write_files(workdir, {
        "a.yaml": setting("importer") + "import: [b.yaml, c.yaml]\nproperty-files: a.prop",
        "a.prop": "".join(f"{name}=file\n" for name in names[:4]),
        "a.yaml.d/1.yaml": setting("drop-in"),
        "b.yaml": setting("earlier"),
        "c.yaml": setting("later"),
    })
    properties = load(path, "set=set")["properties"]
    assert [properties[name] for name in names] == names


def test_expansion(workdir):
    model = load(write_files(workdir, {"a.yaml": """
        properties:
          derived: ${seconds}s
          seconds: 7
          empty: ""
          tricky: $${seconds}
        services:
          a:
            command: run ${later} ${other:-a b}
            watchdog: ${derived}
            description: ${empty:-default} ${unset:-} $${seconds} $HOME ${tricky}
    """}))
    service = model["services"]["a"]
    assert service["watchdog"] == 7 * SECOND
    assert service["description"] == "default  ${seconds} $HOME ${seconds}"
    assert service["command"] == ["run", "${later}", "${other:-a b}"]


def test_a_literal_reference_does_not_join_words(workdir):
    path = write_files(workdir, {"a.yaml": "services:\n  a:\n    command: grep $${ file"})
    assert load(path)["services"]["a"]["command"] == ["grep", "$${", "file"]


def test_a_drop_in_overrides_single_keys(workdir):
    model = load(write_files(workdir, {
        "a.yaml": """
            import: b.yaml
            environment: {SHARED: a, KEPT: a}
            supervisor: {shutdown-timeout: 1s}
            triggers: [{event: first, run: []}]
        """,
        "b.yaml": """
            services:
              a:
                command: [one, two]
                user: someone
                nice: 3
                environment: {X: b, Y: b}
                sockets: {s: }
                restart: {period: 2s, limit: {crashes: 2, then: {exit: 9}}}
        """,
        "a.yaml.d/10.yaml": """
            environment: {SHARED: ten}
            supervisor: {shutdown-timeout: 2s}
            services:
              a: {command: [three], nice: 4, restart: on-failure}
              new: {command: x}
            triggers: [{event: second, run: []}]
        """,
        "a.yaml.d/20.yaml": """
            services:
              a:
                nice: 5
                user:
                sockets: null
                environment: {Y: twenty}
                restart: {limit: {then: {reboot: recovery}}}
        """,
    }))
    service = model["services"]["a"]
    assert (service["command"], service["nice"]) == (["three"], 5)
    assert (service["user"], service["sockets"]) == (None, {})
    assert service["environment"] == ["SHARED=ten", "KEPT=a", "X=b", "Y=twenty"]
    restart = service["restart"]
    assert (restart["when"], restart["period"], restart["crashes"]) == ("on-failure", 2 * SECOND, 2)
    assert restart["then"] == ["reboot", [], 3, "recovery"]
    assert list(model["services"]) == ["a", "new"]
    assert [trigger["event"] for trigger in model["triggers"]] == ["first", "second"]
    assert model["shutdown-timeout"] == 2 * SECOND


@pytest.mark.parametrize(
    "base, change",
    [("command: x, probe: {connect: /s}", "probe: null"), ("zygote: {abi: 64}", "zygote: null")],
)
def test_null_takes_a_section_away(workdir, base, change):
    write_files(workdir, {
        "a.yaml": f"services: {{a: {{{base}}}}}",
        "a.yaml.d/1.yaml": f"services: {{a: {{{change}, command: x}}}}",
        "plain.yaml": defining("a"),
    })
    assert load(workdir / "a.yaml") == load(workdir / "plain.yaml")


def test_a_drop_in_leaves_other_users_of_an_anchor_alone(workdir):
    services = load(write_files(workdir, {
        "a.yaml": "services: {a: &same {command: x, nice: 1}, b: *same}",
        "a.yaml.d/1.yaml": "services: {a: {nice: 2}}",
    }))["services"]
    assert (services["a"]["nice"], services["b"]["nice"]) == (2, 1)


def test_a_misspelt_service_in_a_drop_in(workdir):
    path = write_files(workdir, {
        "a.yaml": defining("media"),
        "a.yaml.d/1.yaml": "services: {meida: {nice: 1}}",
    })
    assert refusal(path) == (
        "a.yaml.d/1.yaml:1:12: there is no service 'meida' to change, and a new one needs a "
        "'command'; did you mean 'media'?"
    )


@pytest.mark.parametrize("directory", ["conf", "conf.d", "conf/a.yaml.d"])
def test_backups_are_ignored(workdir, directory):
    write_files(workdir, {
        "conf/a.yaml": defining("a"),
        f"{directory}/b.yaml": defining("b"),
        **{f"{directory}/{backup.format('b.yaml')}": "[broken" for backup in BACKUPS},
    })
    assert list(load(workdir / "conf")["services"]) == ["a", "b"]


def test_a_directory_without_files(workdir):
    assert refusal(workdir).endswith("has no *.yaml files")
