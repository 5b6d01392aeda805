"""The installed files that others name, and the keys of the configuration."""

import functools
import json

from harness import tree
from harness.abis import ABIS

NAMED_BY_OTHERS = [
    "bin/*", "include/*", "etc/**/*.yaml", "lib/systemd/*/*", "lib/*/libzygote.so",
    "lib/*/pkgconfig/*", "lib/*/zygote-supervisor/*.so", "share/dbus-1/*/*",
]


def installed(release, directory):
    for pattern in NAMED_BY_OTHERS:
        for path in tree.PREFIX.glob(pattern):
            name = str(path.relative_to(tree.PREFIX))
            for bits, abi in ABIS.items():
                name = name.replace(abi.multiarch, f"ABI{bits}")
            yield name


def _values(schema, whole, path):
    def below(inner, step=""):
        return _values(inner, whole, path + step)

    if "$ref" in schema:
        yield from below(functools.reduce(dict.get, schema["$ref"].split("/")[1:], whole))
    for branch in schema.get("anyOf", []) + schema.get("allOf", []) + schema.get("oneOf", []):
        yield from below(branch)
    types = schema.get("type", [])
    for name in [types] if isinstance(types, str) else types:
        yield f"{path or '.'} takes {name}"
    for value in schema.get("enum", []):
        yield f"{path} takes {json.dumps(value)}"
    for key, member in schema.get("properties", {}).items():
        yield from below(member, f".{key}")
    if isinstance(schema.get("additionalProperties"), dict):
        yield from below(schema["additionalProperties"], ".*")
    if "items" in schema:
        yield from below(schema["items"], "[]")


def configuration_keys(release, directory):
    """By the schema, which test_config_schema.py holds to the parser."""
    schema = json.loads((tree.PREFIX / "share/zygote-supervisor/config.schema.json").read_text())
    return _values(schema, schema, "")
