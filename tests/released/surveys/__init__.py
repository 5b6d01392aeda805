"""What the installation under test offers, as facts of one line each.

A release's facts are kept in its interface.txt, and every later version must still yield them all.
So a fact holds a name with its type, and nothing that differs between machines or runs. Each survey
takes a release's folder, and an empty directory to work in.
"""

from surveys import files, flags, library, running, stored, wire

SURVEYS = {
    "files": files.installed,
    "keys": files.configuration_keys,
    "flags": flags.flags,
    "library": library.library,
    "running": running.running,
    "configurations": stored.configurations,
    "state": stored.state,
    "wire": wire.wire,
}


def survey(name, release, directory):
    return {f"{name}: {fact}" for fact in SURVEYS[name](release, directory)}


def lost_facts(name, release, directory):
    lines = (release / "interface.txt").read_text().splitlines()
    held = {line for line in lines if line.startswith(f"{name}: ")}
    return sorted(held - survey(name, release, directory))
