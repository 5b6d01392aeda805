#!/usr/bin/python3 -IS
"""Runs inside a virtual machine: takes shell scripts from the host, one JSON line each way."""

import glob
import json
import subprocess
import tempfile
import time


def run(script, environment):
    # Files, because a pipe would stay open for as long as any daemon that the script started.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        status = subprocess.call(
            ["bash", "-c", script], env=environment, stdout=output, stderr=errors
        )
        output.seek(0)
        errors.seek(0)
        return [status, *(file.read().decode(errors="replace") for file in (output, errors))]


def main():
    while not (ports := glob.glob("/dev/vport*")):
        time.sleep(0.1)
    with open(ports[0], "r+b", buffering=0) as port:
        answers = open(port.fileno(), "w", buffering=1, closefd=False)
        print("\nbooted", file=answers)
        for line in open(port.fileno(), closefd=False):
            print(json.dumps(run(**json.loads(line))), file=answers)


main()
