"""Builds of the project as someone else would make them, away from this checkout."""

import os
import shutil
import subprocess

from harness import tree


def run(*command, **options):
    """The command must succeed. Returns what it printed."""
    result = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace", **options
    )
    assert result.returncode == 0, result.stdout[-6000:]
    return result.stdout


def snapshot(directory):
    """A repository whose one commit is the checkout as it is now, uncommitted changes included."""

    def unwanted(parent, names):
        at_top = parent == os.fspath(tree.SOURCE)
        return [name for name in names if at_top and name.startswith("build")] + [".git"]

    shutil.copytree(tree.SOURCE, directory, symlinks=True, ignore=unwanted)
    git = ["git", "-C", directory, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    run(*git, "init")
    run(*git, "add", "--all")
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "Snapshot")
    return directory


def build(source, *options, destdir=""):
    # At the same depth as scripts/test's own build, whose objects ccache can then reuse.
    directory = source / "build/other"
    run("meson", "setup", directory, source, *options)
    run("meson", "install", "-C", directory, "--destdir", destdir, umask=0o022)
    return directory
