"""Running zygotectl import-rc."""

import functools
import json
import re

import yaml

from harness import config, tree
from harness.supervisor import zygotectl

FIXTURES = tree.SOURCE / "tests/integration/zygotectl/rc"


class Imported:
    """A successful import: its result and its report."""

    def __init__(self, directory, *arguments):
        result = zygotectl("import-rc", *arguments, cwd=directory, check=True)
        self.text = result.stdout
        self.report = result.stderr
        self.path = directory / "imported.yaml"
        self.path.write_text(self.text)
        found = re.findall(r"^zygotectl: (.*?):(\d+): (.*)$", self.report, re.MULTILINE)
        self.lost = {
            (file, int(line)): remark
            for file, line, remark in found
            if not remark.startswith("note: ")
        }

    @functools.cached_property
    def model(self):
        return config.load(self.path)

    def chains(self, service):
        """For each service that this one's death restarts, the names that lead to it."""
        result = zygotectl("explain", "--json", "--config", self.path, service, check=True)
        chains = json.loads(result.stdout)["chains"]
        return {name: chain.split(" -> ")[1:] for name, chain in chains.items()}

    @property
    def yaml(self):
        """As another parser reads it."""
        return yaml.load(self.text, yaml.CSafeLoader)
