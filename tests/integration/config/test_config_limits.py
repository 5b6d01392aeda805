"""Past a stated limit the refusal is clear and needs little; below it, cost is linear."""

import os
import subprocess

import pytest

from harness import tree
from harness.config import capped, write_files

pytestmark = pytest.mark.unsanitized


def lines(template, count):
    return "".join(template.format(i=i, next=i + 1) for i in range(count)).encode()


def laughs(leaf, levels):
    chain = "".join(f"x-{i + 1}: &a{i + 1} [{f'*a{i}, ' * 10}]\n" for i in range(levels))
    return f"x-0: &a0 {leaf}\n{chain}"


def run(path, megabytes):
    """The exit status, the errors, and the memory that it touched, in pages."""
    with open(path.parent / "errors", "w+") as errors:
        process = subprocess.Popen(
            [tree.BIN / "zygotectl", "check", path],
            stdout=subprocess.DEVNULL, stderr=errors, preexec_fn=capped(megabytes),
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        errors.seek(0)
        return process.returncode, errors.read(), usage.ru_minflt


SERVICE = b"services:\n a:\n  command: x\n"
PAST_A_LIMIT = {
    "file": (lambda: b"#" * (16 << 20 | 1), "larger than the limit of 16777216 bytes"),
    "flow-nesting": (lambda: b"x-a: " + b"[" * 1_000_000, "deeper than the limit of 64 levels"),
    "block-nesting": (lambda: b"x-a:\n" + b"- " * 1_000_000, "deeper than the limit of 64 levels"),
    "alias-nesting": (
        lambda: b"x-0: &a0 x\n" + lines("x-{next}: &a{next} [*a{i}]\n", 70),
        "deeper than the limit of 64 levels",
    ),
    "aliases": (lambda: laughs("x", 12), "with its aliases expanded"),
    "aliased-text": (lambda: laughs("x" * 100_000, 3), "with its aliases expanded"),
    "values": (lambda: b"x-a:\n" + b"- 1\n" * 2_000_000, "over the limit of 2000000 values"),
    "services": (
        lambda: b"services:\n" + lines(" s{i}:\n", 65_537),
        "more than the limit of 65536 services",
    ),
    "sockets": (
        lambda: SERVICE + b"  sockets:\n" + lines("   s{i}:\n", 33),
        "more than the limit of 32",
    ),
    "variables": (
        lambda: b"environment:\n" + lines(" V{i}: x\n", 1025),
        "more than the limit of 1024 variables",
    ),
    "properties": (
        lambda: b"properties:\n" + lines(" p{i}: x\n", 65_537),
        "there are 65536 properties already",
    ),
    "doubling-properties": (
        lambda: b"properties:\n p0: x\n" + lines(" p{next}: ${{p{i}}}${{p{i}}}\n", 64),
        "longer than 8192 bytes",
    ),
    "expansion": (
        lambda: SERVICE + b"  user: " + b"${p}" * 200 + b"\nproperties: {p: " + b"x" * 8192 + b"}",
        "expands to more than 1048576 bytes",
    ),
    "result": (
        lambda: SERVICE + b"  groups:\n" + b"  - ${p}\n" * 40_000
        + b"properties: {p: " + b"x" * 8192 + b"}",
        "more than the limit of 256 MiB",
    ),
    "expanded-properties": (
        lambda: b"properties:\n p: " + b"x" * 8192 + b"\n" + lines(" p{i}: ${{p}}\n", 60_000),
        "more than the limit of 16 MiB in all",
    ),
    "imports": (
        lambda: {f"{i}.yaml": f"import: {i + 1}.yaml" for i in range(18)},
        "16.yaml:1:9: imports are nested deeper than the limit of 16",
    ),
    "property-file": (
        lambda: {"a.yaml": "property-files: a.prop", "a.prop": b"#" * (4 << 20 | 1)},
        "larger than the limit of 4194304 bytes",
    ),
    "one-property-file-many-times": (
        lambda: {"a.yaml": b"property-files:\n" + b"- p\n" * 50_000, "p": b"#" * (4 << 20)},
        "65536 files or 64 MiB in all",
    ),
    "one-directory-many-times": (
        lambda: {"a.yaml": b"import:\n" + b"- d\n" * 999, **{f"d/{i}.yaml": "" for i in range(99)}},
        "65536 files or 64 MiB in all",
    ),
}


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
@pytest.mark.slow
def test_past_a_limit(workdir, limit):
    make, cause = PAST_A_LIMIT[limit]
    content = make()
    path = write_files(workdir, content if isinstance(content, dict) else {"a.yaml": content})
    status, errors, _ = run(path, megabytes=384)
    assert (status, errors.count("\n")) == (2, 1), errors[:500]
    assert cause in errors


def chain(count):
    """Each service follows and restarts the next, in one class, with a trigger of its own."""
    return (
        b"services:\n"
        + lines(
            " s{i}: {{command: 'true', class: c, after: s{next}, sockets: {{s{i}: }},\n"
            "  on-restart: [restart s{next}, class_restart c], restart: {{limit: {{}}}}}}\n",
            count,
        )
        + b"triggers:\n"
        + lines("- {{properties: {{p{i}: x}}, run: [start s{i}, start absent{i}]}}\n", count)
    )


def test_ten_thousand_services_need_memory_in_proportion(workdir):
    pages = {}
    for count in 1000, 10_000:
        status, errors, pages[count] = run(write_files(workdir, {"a.yaml": chain(count)}), 128)
        assert status == 0, errors[:500]
        assert "warnings after the first 1000 are left out" in errors
    assert pages[10_000] < 12 * pages[1000]
