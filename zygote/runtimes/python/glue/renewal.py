"""Leaving an app to import some modules for itself, since they read something about its login.

That is right only if the second import does not add to what the first has left in other modules, as
a second log handler would. A trial shows whether it does, and whether the first's can be taken out.
"""

import _warnings
import gc
import os
import sys

from . import modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

Function = type(lambda: None)
Method = type(os.environ.get)
Reference = sys.modules["_weakref"].ReferenceType


class Plan:
    def __init__(self, names: set[str], traces: "list[tuple[list[Any], Any]]") -> None:
        self.names = names
        self.traces = traces  # other modules' lists, each with an item that these put there


# By module. None if it cannot be renewed.
plans: "dict[str, Plan | None]" = {}


def leads_to(item: "Any", names: set[str], depth: int = 3) -> bool:
    """Whether it is, or is a small wrapping of, code of these modules."""
    kind = type(item)
    if issubclass(kind, (type, Function)):
        return item.__module__ in names
    if kind.__module__ in names:
        return True
    if depth == 0 or not issubclass(kind, (Reference, tuple, Method)):
        return False
    inner = [item()] if issubclass(kind, Reference) else gc.get_referents(item)
    return any(leads_to(each, names, depth - 1) for each in inner)


def import_again(names: set[str], lists: "list[list[Any]]") -> "list[int] | None":
    """Which of the lists grow, if each does by as many items as are there of these modules."""
    in_order = [name for name in sys.modules if name in names]
    before = [each[:] for each in lists]
    modules.forget(names)
    for name in in_order:
        __import__(name)

    grown = [index for index, old in enumerate(before) if len(lists[index]) > len(old)]
    for index in grown:
        n_traces = sum(leads_to(item, names) for item in before[index])
        if n_traces != len(lists[index]) - len(before[index]):
            return None
    return grown


def run_trial(names: set[str], lists: "list[list[Any]]", result_fd: int) -> None:
    """In a process that is then thrown away."""
    try:
        for fd in 0, 1, 2:
            os.dup2(os.open(os.devnull, os.O_RDWR), fd)
        if (grown := import_again(names, lists)) is not None:
            os.write(result_fd, b" ".join([b"clean", *(b"%d" % each for each in grown)]))
    finally:
        os._exit(0)


def make_plan(names: set[str]) -> "Plan | None":
    if not names.isdisjoint(modules.only_once):
        return None
    # The warning filters are left out: a filter that is added twice does no harm.
    lists = [e for e in gc.get_objects() if type(e) is list and e is not _warnings.filters]
    reading, writing = os.pipe()
    if (pid := os.fork()) == 0:
        run_trial(names, lists, writing)
    os.close(writing)
    with open(reading, "rb") as result:
        words = result.read().split()
    os.waitpid(pid, 0)

    grown = [lists[int(index)] for index in words[1:]]
    traces = [(each, item) for each in grown for item in each if leads_to(item, names)]
    return Plan(names, traces) if words else None


def plan_for(owners: set[str]) -> None:
    tried: "dict[frozenset[str], Plan | None]" = {}
    for owner in sorted(owners):
        names = modules.with_dependants([owner])
        if frozenset(names) not in tried:
            tried[frozenset(names)] = make_plan(names)
        plans[owner] = tried[frozenset(names)]


def is_possible(owners: set[str]) -> bool:
    return all(map(plans.get, owners))


def renew(owners: set[str]) -> None:
    for plan in filter(None, map(plans.get, owners)):
        modules.forget(plan.names)
        for holder, trace in plan.traces:
            holder[:] = [each for each in holder if each is not trace]
