"""Restarts, and what supervising costs."""

import contextlib
import json
import os
import signal
import time

from bench import supervisors
from bench.context import Contender, Context
from bench.processes import context_switches, cpu_milliseconds, pss_megabytes, wait_until
from bench.product import supervised
from bench.python_apps import python_zygote
from bench.report import Series, print_series

OURS, FORKED = "zygote-supervisor", "zygote-supervisor, `forked-by` with a pool"
IDLE_SECONDS = 5


def restarts(context: Context) -> None:
    count, summary = context.count(100), context.summary
    with contextlib.ExitStack() as stack:
        fleets = {
            OURS: stack.enter_context(supervisors.ours(context, count)),
            "runit": stack.enter_context(supervisors.runit(context, count)),
            "s6": stack.enter_context(supervisors.s6(context, count)),
            "supervisord": stack.enter_context(supervisors.supervisord(context, count)),
        }
        # Also long enough for runit and s6 to restart without a pause.
        context.rest(2)
        sizes = [Series(name, "MB", [pss_megabytes(f.own_pids)]) for name, f in fleets.items()]
        before = {name: context_switches(fleet.own_pids) for name, fleet in fleets.items()}
        context.rest(IDLE_SECONDS)
        wake_ups = [
            Series(name, "", [context_switches(fleet.own_pids) - before[name]])
            for name, fleet in fleets.items()
        ]

        fleets[FORKED] = stack.enter_context(supervisors.ours(context, count, is_forked=True))
        contenders = {name: fleet.time_restart for name, fleet in fleets.items()}
        slow = {"supervisord": contenders.pop("supervisord")}
        ours, runit, _, forked = times = context.take_turns(count - 1, contenders, rest=0.02)
        times += context.take_turns(5, slow)

    print_series(f"SIGKILL to the new process's first line, {count} services", *times)
    print_series("The supervisor's own PSS", *sizes)
    print_series(f"Its wake-ups in {IDLE_SECONDS} idle seconds", *wake_ups)
    summary.at_most("Restart: ours / runit", ours.median / runit.median, 0.8)
    summary.at_most("Restart: ours from a pool / runit", forked.median / runit.median, 0.8)
    summary.at_most("Supervisor's PSS: ours / runit", sizes[0].median / sizes[1].median, 1 / 3)
    summary.at_most("Wake-ups when idle", wake_ups[0].median, 0)


def recover_once(context: Context) -> tuple[float, float]:
    """The time until system_server is ready again, and the part that the zygote preloads for."""
    system_server: dict[str, object] = {
        "forked-by": "zygote",
        "command": [context.installation.system_server],
        "ready": "notify",
        "on-restart": ["restart zygote"],
    }
    services = {"zygote": python_zygote(2), "system_server": system_server}
    with supervised(context.installation, services) as supervisor:
        pid = supervisor.services()["system_server"]["pid"]
        start = time.time_ns()
        os.kill(pid, signal.SIGKILL)
        context.rest(0.4)  # asking would disturb it

        def ready_times() -> list[int]:
            events = map(json.loads, supervisor.ask("events", "--json").splitlines())
            wanted = {"service": "system_server", "state": "running"}.items()
            return [event["realtime"] for event in events if wanted <= event.items()]

        wait_until(lambda: len(ready_times()) > 1, "system_server to be ready again")
        preload = sum(item["usec"] for item in supervisor.services()["zygote"]["preload"])
        return ready_times()[1] / 1e3 - start / 1e6, preload / 1e3


def recovery(context: Context) -> None:
    # A new supervisor each time, because a second crash is delayed on purpose.
    samples = [recover_once(context) for _ in range(context.count(10))]
    whole = Series("death to ready again", "ms", [each[0] for each in samples])
    preload = Series("of which the zygote preloads", "ms", [each[1] for each in samples])
    print_series("system_server's death, with numpy and scipy.linalg preloaded", whole, preload)
    allowed = 1.2 * preload.median + 20
    context.summary.at_most("Recovery / (1.2 x preload + 20 ms)", whole.median / allowed, 1)


def boot_time(context: Context, count: int) -> Contender:
    def sample() -> float:
        with supervisors.ours(context, count) as fleet:
            return cpu_milliseconds(fleet.own_pids[0])

    return sample


def live(context: Context) -> None:
    counts = context.count(100), context.count(1000)
    boots = context.take_turns(
        3, {f"{n:,}: the supervisor's CPU time to boot": boot_time(context, n) for n in counts}
    )
    with contextlib.ExitStack() as stack:
        fleets = {n: stack.enter_context(supervisors.ours(context, n)) for n in counts}
        sizes = [
            Series(f"{n:,}: its PSS", "MB", [pss_megabytes(fleets[n].own_pids)]) for n in counts
        ]
        times = context.take_turns(
            90, {f"{n:,}: a restart": fleets[n].time_restart for n in counts}
        )
    print_series("Live services", *boots, *sizes, *times)
    for name, (few, many) in {"boot": boots, "PSS": sizes, "a restart": times}.items():
        context.summary.note(f"1,000 / 100 live services: {name}", many.median / few.median)
