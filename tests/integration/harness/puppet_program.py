"""A service that runs its argument, then whatever Python it is sent, and sends back the value."""

import _signal as signal
import _socket
import os
import sys
import time


def notify(text, to=None):
    sender = _socket.socket(_socket.AF_UNIX, _socket.SOCK_DGRAM)
    sender.sendto(text.encode(), to or os.environ["NOTIFY_SOCKET"])
    sender.close()


def keep_pinging(interval):
    signal.signal(signal.SIGALRM, lambda *_: notify("WATCHDOG=1"))
    signal.setitimer(signal.ITIMER_REAL, interval, interval)


def idle():
    while True:
        time.sleep(1000)


def helper(*steps):
    """Forks a process that takes these steps and then idles."""
    done, doing = os.pipe()
    if pid := os.fork():
        os.read(done, 1)
        return pid
    for step in steps:
        step()
    os.write(doing, b".")
    idle()


def run(source):
    try:
        code = compile(source, "request", "eval")
    except SyntaxError:
        return exec(source, globals())
    return eval(code)


run(sys.argv[1])
listener = _socket.socket(fileno=3)
while True:
    client = _socket.socket(fileno=listener._accept()[0])
    client.sendall(repr(run(client.recv(65536))).encode())
    client.shutdown(_socket.SHUT_WR)
    client.close()
