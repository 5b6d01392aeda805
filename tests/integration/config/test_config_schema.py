"""The JSON Schema and the man page against the parser. A new key belongs in all three."""

import json
import re

import jsonschema
import pytest
import yaml

from harness import tree
from harness.config import verdicts
from harness.rc import FIXTURES, Imported

SCHEMA = json.loads((tree.PREFIX / "share/zygote-supervisor/config.schema.json").read_text())
RESOLVER = jsonschema.RefResolver.from_schema(SCHEMA)
ITEM = 0  # in a path: any item of a list
UNKNOWN = "z" * 40  # too far from any name for a suggestion, so the parser lists them all

PROBES = [
    "text", "/path", "", "true", True, False, 0, 7, 101, 256, 1001, -1, -21, -1001, 1.5, "90s",
    "1h 30min", "infinity", "64K", "0o660", "SIGUSR1", "idle 3", "start a", [], ["/a", "/b"],
    [["/a"]], {UNKNOWN: 1},
]
# What a schema cannot know: other keys, files, names of the machine, and ranges with units.
BEYOND_A_SCHEMA = re.compile(
    "there is no service|cannot read|unknown (command|capability|resource)|the command is empty|"
    "is not an? (event name|socket name|signal)|names without blanks|ordering cycle|above 0777|"
    "needs ('oneshot|steps|an 'event|commands)|cannot be infinite|from 1s to 1d|under 0|"
    "not among the sockets|needs a 'probe'|from 10ms to 1d|is not HOST:PORT|of a systemd service|"
    "give either 'command' or 'connect'|that a program can set"
)


def alternatives(schema):
    """The schemas that a value may match, with references followed."""
    if "$ref" in schema:
        yield from alternatives(RESOLVER.resolve(schema["$ref"])[1])
    elif branches := schema.get("anyOf") or schema.get("allOf"):
        for branch in branches:
            yield from alternatives(branch)
    else:
        yield schema


def places(schema, path=()):
    """Every place where a value can stand, with its schema."""
    yield path, schema
    options = list(alternatives(schema))
    if lists := [option for option in options if "items" in option]:
        # One item may stand alone, so only the list is followed.
        yield from places(lists[0]["items"], (*path, ITEM))
        return
    for option in options:
        for key, member in option.get("properties", {}).items():
            yield from places(member, (*path, key))
        if isinstance(option.get("additionalProperties"), dict):
            key = "nofile" if path[-1] == "rlimits" else "a"
            yield from places(option["additionalProperties"], (*path, key))


PLACES = dict(places(SCHEMA))


def neighbours(path):
    """The keys that the mapping at this path cannot do without."""
    if path == ():
        return {"version": 1}
    if path == ("triggers", ITEM):
        return {"event": "a", "run": []}
    if path == ("services", "a", "zygote"):
        return {"abi": 64}
    if path == ("services", "a", "zygote", "storage", ITEM):
        return {"mode": "default", "source": "/a", "target": "/b"}
    required = [key for option in alternatives(PLACES[path]) for key in option.get("required", [])]
    return dict.fromkeys(required, "/dev/null")


def document(path, value):
    """A configuration that is valid, unless this value at this place is not."""
    for depth in reversed(range(len(path))):
        step = path[depth]
        if step == ITEM:
            value = [value]
        else:
            is_program = depth == 2 and path[0] == "services" and step not in ("zygote", "unit")
            value = {**({"command": "x"} if is_program else neighbours(path[:depth])), step: value}
    return value


def listed(path, value):
    [message] = verdicts([document(path, value)])
    assert "use one of: " in message, f"{path}: {message}"
    return set(message.split("use one of: ")[1].split(", "))


def keys_by_place():
    for path, schema in PLACES.items():
        options = list(alternatives(schema))
        if not any("items" in option for option in options):
            yield from ((path, set(each["properties"])) for each in options if "properties" in each)


def test_the_schema_is_one():
    jsonschema.Draft7Validator.check_schema(SCHEMA)


def test_both_know_the_same_keys():
    found = dict(keys_by_place())
    assert ("services", "a", "restart", "limit", "then") in found
    for path, keys in found.items():
        assert listed(path, {UNKNOWN: 1}) == keys, path


@pytest.mark.parametrize(
    "path", ["ready", "restart", "restart when", "restart limit then", "sockets a type"]
)
def test_both_know_the_same_words(path):
    path = ("services", "a", *path.split())
    words = {word for option in alternatives(PLACES[path]) for word in option.get("enum", [])}
    # "run" is a word only as a key.
    assert listed(path, UNKNOWN) - {"run"} == {json.dumps(word).strip('"') for word in words}


def test_both_judge_values_alike():
    cases = [(path, value) for path in PLACES if path for value in PROBES]
    messages = verdicts(document(*case) for case in cases)
    known = {}
    disagreements = []
    for (path, value), message in zip(cases, messages, strict=True):
        shape = {key: part for key, part in PLACES[path].items() if key != "description"}
        question = json.dumps([shape, value])
        if question not in known:
            known[question] = jsonschema.Draft7Validator(shape, RESOLVER).is_valid(value)
        if known[question] == bool(message) and not BEYOND_A_SCHEMA.search(message):
            disagreements.append((path, value, message or "only the parser accepts it"))
    assert not disagreements, "\n".join(map(str, disagreements))
    assert {path for (path, _), message in zip(cases, messages) if message} == set(PLACES) - {()}


def test_the_man_page_has_every_key():
    page = (tree.SOURCE / "man/zygote-supervisor.yaml.5.scd").read_text()
    keys = set().union(*dict(keys_by_place()).values())
    assert {key for key in keys if not re.search(rf"[*{{ ]{key}[*:]", page)} == set()


def test_what_is_shipped_or_imported_is_valid(workdir):
    imported = Imported(workdir, FIXTURES / "board.rc", FIXTURES / "zygotes.rc")
    paths = [imported.path, *(tree.SOURCE / "config").glob("**/*.yaml")]
    paths = [path for path in paths if path.parent.name != "scenarios"]
    assert len(paths) > 5
    for path in paths:
        jsonschema.Draft7Validator(SCHEMA).validate(yaml.load(path.read_text(), yaml.CSafeLoader))
