"""hold.py SOURCE COMMIT: makes the folder of the release that is under test, built from those."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import tree
from surveys import SURVEYS, stored, survey


def new_directory(parent):
    directory = tempfile.mkdtemp(dir=parent)
    os.chmod(directory, 0o755)
    return Path(directory)


def fill(release, source, scratch):
    shutil.copytree(tree.PREFIX / "include", release / "include")
    not_a_users = shutil.ignore_patterns("meson.build", "*.json")
    shutil.copytree(source / "config", release / "config", ignore=not_a_users)
    shutil.copy(Path(__file__).with_name("every-key.yaml"), release / "config/examples/scenarios")
    shutil.copyfile(stored.make_state_file(new_directory(scratch)), release / "state.json")
    facts = [fact for name in SURVEYS for fact in survey(name, release, new_directory(scratch))]
    (release / "interface.txt").write_text("".join(f"{fact}\n" for fact in sorted(facts)))


def main(source, commit):
    version = subprocess.check_output([tree.BIN / "zygote-supervisor", "--version"], text=True)
    target = Path(__file__).with_name(version.split()[-1])
    if target.exists():
        sys.exit(f"{target} is held already; a new release needs a new version in meson.build")
    with tempfile.TemporaryDirectory(prefix="zygote-release-") as scratch:
        os.chmod(scratch, 0o755)
        release = new_directory(scratch)
        fill(release, source, scratch)
        (release / "commit").write_text(f"{commit}\n")
        shutil.move(release, target)
    owner = target.parent.stat()
    subprocess.run(["chown", "-R", f"{owner.st_uid}:{owner.st_gid}", target], check=True)
    print(f"Commit {target}")


main(Path(sys.argv[1]), sys.argv[2])
