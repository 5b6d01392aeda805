"""Moves a supervisor's monotonic clock forward, so that a long timeout passes when a test says."""

import os
import struct

from harness import tree


class Clock:
    """Start the supervisor with env=clock.environment. Its services keep the real time."""

    def __init__(self, directory):
        self.path = directory / "clock"
        self.path.write_bytes(bytes(8))
        self.lead = 0
        own = {"LD_PRELOAD": str(tree.fixture("clock.so")), "ZYGOTE_TEST_CLOCK": str(self.path)}
        self.environment = {**os.environ, **own}
        # Only the first program gets the clock, so one that is run by another needs this instead.
        self.prefix = ["env", *(f"{name}={value}" for name, value in own.items())]

    def leap(self, seconds):
        """The supervisor sees it when something next wakes it."""
        self.lead += seconds
        with open(self.path, "r+b") as file:
            file.write(struct.pack("q", self.lead))

    def advance(self, supervisor, seconds):
        """Returns once what has come due has been decided: a request may be answered first."""
        self.leap(seconds)
        supervisor.status()
        supervisor.status()
