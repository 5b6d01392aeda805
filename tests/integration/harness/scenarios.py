"""Writes scenarios, and runs them."""

import json

from harness import tree
from harness.supervisor import write_config, zygotectl

EXAMPLES = tree.PREFIX / "share/zygote-supervisor/examples"
SHIPPED = sorted(path.name for path in (tree.SOURCE / "config/examples/scenarios").glob("*.yaml"))


def write_scenario(directory, config, *steps, **keys):
    """The configuration is a path, or a dictionary. Each step is a line of YAML."""
    if isinstance(config, dict):
        config = write_config(directory / "config.yaml", config).name
    lines = [f"{key}: {json.dumps(value)}" for key, value in keys.items()]
    lines += [f"config: {config}", "steps:", *(f"  - {{{step}}}" for step in steps)]
    path = directory / "scenario.yaml"
    path.write_text("\n".join(lines) + "\n")
    return path


def passes(*arguments, **options):
    result = zygotectl("test", *arguments, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def fails(*arguments):
    result = zygotectl("test", *arguments)
    assert result.returncode == 1, result.stdout + result.stderr
    return result.stdout
