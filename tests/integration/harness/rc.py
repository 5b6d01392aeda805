"""Running zygotectl import-rc."""

import re

import yaml

from harness import config, tree
from harness.supervisor import zygotectl

FIXTURES = tree.SOURCE / "tests/integration/rc"


class Imported:
    """A successful import, whose result has been loaded as a configuration."""

    def __init__(self, directory, *arguments):
        result = zygotectl("import-rc", *arguments, cwd=directory, check=True)
        self.text = result.stdout
        self.report = result.stderr
        self.path = directory / "imported.yaml"
        self.path.write_text(self.text)
        self.model = config.load(self.path)
        found = re.findall(r"^zygotectl: (.*?):(\d+): (.*)$", self.report, re.MULTILINE)
        self.lost = {
            (file, int(line)): remark
            for file, line, remark in found
            if not remark.startswith("note: ")
        }

    @property
    def yaml(self):
        """As another parser reads it."""
        return yaml.load(self.text, yaml.CSafeLoader)
