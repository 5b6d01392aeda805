"""Start apps from a zygote, in the manner of subprocess. See zygote-python(3).

    >>> zygote.run(["hello.so"], abi=32, capture_output=True, text=True, check=True).stdout

The constants, exceptions and CompletedProcess are subprocess's own.
"""

from subprocess import DEVNULL, PIPE, STDOUT, CalledProcessError, CompletedProcess, TimeoutExpired

from zygote._app import Way
from zygote._notify import notify_ready, notify_watchdog, watchdog_timeout
from zygote._popen import Popen
from zygote._run import call, check_call, check_output, explain, run

__all__ = [
    "DEVNULL",
    "PIPE",
    "STDOUT",
    "CalledProcessError",
    "CompletedProcess",
    "Popen",
    "TimeoutExpired",
    "Way",
    "call",
    "check_call",
    "check_output",
    "explain",
    "notify_ready",
    "notify_watchdog",
    "run",
    "watchdog_timeout",
]
