"""An interactive shell on a terminal of its own, and somebody typing at it."""

import fcntl
import os
import pty
import select
import signal
import struct
import termios
import time

from harness.waiting import DEADLINE


class Terminal:
    """With a uid, the shell is as after su: it does not own its terminal."""

    def __init__(self, directory=None, uid=None, **variables):
        self.seen = b""
        self.pid, self.fd = pty.fork()
        if self.pid != 0:
            return
        try:
            for number in signal.SIGINT, signal.SIGQUIT, signal.SIGTSTP, signal.SIGHUP:
                signal.signal(number, signal.SIG_DFL)
            os.chdir(directory or ".")
            if uid is not None:
                os.setgroups([])
                os.setresgid(uid, uid, uid)
                os.setresuid(uid, uid, uid)
            shell = ["bash", "--norc", "--noediting", "+o", "history"]
            os.execve("/bin/bash", shell, {"PS1": ">", **variables})
        finally:
            os._exit(1)

    def type(self, keys, then):
        """Returns what appears up to the awaited text."""
        os.write(self.fd, keys.encode())
        deadline = time.monotonic() + DEADLINE
        while then.encode() not in self.seen:
            left = max(deadline - time.monotonic(), 0)
            assert select.select([self.fd], [], [], left)[0], self.seen
            self.seen += os.read(self.fd, 65536)
        before, _, self.seen = self.seen.partition(then.encode())
        return before.decode(errors="replace")

    def resize(self, rows, columns):
        fcntl.ioctl(self.fd, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def modes(self):
        return termios.tcgetattr(self.fd)

    def close(self):
        if self.fd is not None:
            os.close(self.fd)
            self.fd = None
            os.waitpid(self.pid, 0)
