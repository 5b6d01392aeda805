"""Tests wait on conditions. The deadline only bounds a failure."""

import os
import signal
import time

DEADLINE = float(os.environ.get("ZYGOTE_TEST_DEADLINE", 60))


def wait_for(condition, what=None, deadline=DEADLINE):
    """Polls until the condition gives something true, and returns that."""
    give_up = time.monotonic() + deadline
    pause = 0.002
    while True:
        asked_at = time.monotonic()
        if result := condition():
            return result
        if time.monotonic() > give_up:
            raise TimeoutError(f"gave up waiting for {what or condition}")
        # A costly question must leave the processor to what it is waiting for.
        time.sleep(max(pause, min(time.monotonic() - asked_at, 1)))
        pause = min(pause * 1.5, 0.1)


def terminate(process):
    """Ends a child, even a stopped one, and returns its exit status."""
    process.send_signal(signal.SIGCONT)
    process.terminate()
    try:
        return process.wait(DEADLINE)
    finally:
        process.kill()
