"""The floor of a whole command: a fork of a process with the same preloads, and _exit().

Its arguments are the modules. Each line of stdin is a script and its arguments, in JSON, and is
answered on stderr once the child has been reaped.
"""

import gc
import json
import os
import sys
from typing import NoReturn


def run(argv: list[str]) -> NoReturn:
    sys.argv = argv
    status = 1
    try:
        with open(argv[0], "rb") as script:
            exec(compile(script.read(), argv[0], "exec"), {"__name__": "__main__"})
        status = 0
    except SystemExit as request:
        status = 1 if request.code else 0
    finally:
        sys.stdout.flush()
        os._exit(status)


def serve() -> None:
    replies = os.dup(2)
    os.dup2(1, 2)
    for name in sys.argv[1:]:
        __import__(name)
    gc.collect()
    gc.freeze()
    for line in sys.stdin:
        argv = json.loads(line)
        if (pid := os.fork()) == 0:
            run(argv)
        os.write(replies, b"%d\n" % os.waitpid(pid, 0)[1])


if __name__ == "__main__":
    serve()
