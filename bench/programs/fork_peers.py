"""The Python peers that start an app by forking. Each byte on stdin asks for one start."""

import gc
import os
import signal
import time

MODULES = ["numpy", "scipy.linalg"]


def app() -> None:
    os.write(1, b"%d %d\n" % (time.monotonic_ns(), os.getpid()))
    os._exit(0)


def serve_by_fork() -> None:
    """The least that a start can cost: no script, no new ids, descriptors or seeds."""
    for name in MODULES:
        __import__(name)
    gc.collect()
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while os.read(0, 1):
        if os.fork() == 0:
            app()


def serve_by_forkserver() -> None:
    import multiprocessing

    context = multiprocessing.get_context("forkserver")
    # Also what each child would otherwise import on its way to the app.
    context.set_forkserver_preload([*MODULES, __name__, "multiprocessing.popen_forkserver"])
    while os.read(0, 1):
        process = context.Process(target=app)
        process.start()
        process.join()
