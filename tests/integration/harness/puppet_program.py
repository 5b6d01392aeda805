"""A service that runs its argument, then whatever Python it is sent, and sends back the value."""

import _signal as signal
import _socket
import os
import select
import sys
import time


def notify(text, to=None, fd=None):
    rights = [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, fd.to_bytes(4, sys.byteorder))] if fd else []
    sender = _socket.socket(_socket.AF_UNIX, _socket.SOCK_DGRAM)
    sender.sendmsg([text.encode()], rights, 0, to or os.environ["NOTIFY_SOCKET"])
    sender.close()


def on(number, action):
    signal.signal(number, lambda *_: action())


def ignore(number):
    signal.signal(number, signal.SIG_IGN)


def say(text):
    print(text, flush=True)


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


def orphan(*steps):
    """The same, but its parent has exited before the first step."""
    done, doing = os.pipe()
    if pid := os.fork():
        os.waitpid(pid, 0)
        return int(os.read(done, 16))
    parent = os.getpid()
    if os.fork():
        os._exit(0)
    while os.getppid() == parent:
        os.sched_yield()
    for step in steps:
        step()
    os.write(doing, b"%d" % os.getpid())
    idle()


def run(source):
    try:
        code = compile(source, "request", "eval")
    except SyntaxError:
        return exec(source, globals())
    return eval(code)


def serve(listener):
    # Python would put off the handler of a signal that came just before it began to wait.
    signalled, wakeup = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    signal.set_wakeup_fd(wakeup)
    while True:
        if signalled in select.select([listener, signalled], [], [])[0]:
            os.read(signalled, 4096)
            continue
        client = _socket.socket(fileno=listener._accept()[0])
        client.sendall(repr(run(client.recv(65536))).encode())
        client.shutdown(_socket.SHUT_WR)
        client.close()


run(sys.argv[1])
serve(_socket.socket(fileno=3))
