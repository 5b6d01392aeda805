"""Crash records, and the backtraces in them."""

import json
import re

from harness.waiting import wait_for


def record_of(supervisor, name):
    """The newest crash record of that service or app, once there is one."""

    def newest():
        listed = json.loads(supervisor.ctl("crashes", "--json", check=True).stdout)["crashes"]
        return max((each for each in listed if each["name"] == name), key=id_of, default=None)

    def id_of(record):
        return int(record["id"])

    found = wait_for(newest, f"a record of {name}")
    shown = json.loads(supervisor.ctl("crashes", found["id"], "--json", check=True).stdout)
    record = {"backtrace": [], "notes": [], **shown}
    print(*record["backtrace"], *record["notes"], sep="\n")
    return record


def stacks(lines):
    """For each thread, the crashing one first, the names of its functions from the innermost."""
    threads = []
    for line in lines:
        if line.startswith("thread "):
            threads.append([])
        elif frame := re.fullmatch(r"  #\d+ +([^ .]+)\S* \(.*\)", line):
            threads[-1].append(frame[1])
    return threads


def has_calls(stack, *names):
    """Whether those are on the stack, one directly below the other."""
    return any(tuple(stack[at:at + len(names)]) == names for at in range(len(stack)))
