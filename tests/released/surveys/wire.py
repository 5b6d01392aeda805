"""The bytes with which a zygote answers the bytes of a request."""

import struct

from harness.zygote import Zygote

PID = object()
# A request, and the size of each part of its answer.
EXCHANGES = [
    (["--boot-completed"], [4]),
    (["--preload-default"], [4]),
    (["--runtime-args", "--nice-name=a", "/bin/true"], [PID, 1]),
    (["--runtime-args", "--capabilities=1,1", "/bin/true"], [4, 1]),
    (["--extended", "--runtime-args", "/bin/sh", "-c", "exit\\n"], [PID, 12, PID, 12]),
    (["--extended", "--runtime-args", "/bin/sh", "-c", "kill -9 $$"], [PID, 12, PID, 12]),
    (["--extended", "--runtime-args", "/absent.so"], [12]),
]


def _read(client, part):
    if part is not PID:
        return client.read(part).hex(" ", -4)
    return "PID" if struct.unpack(">i", client.read(4))[0] > 1 else "no pid"


def wire(release, directory):
    zygote = Zygote(directory, 64)
    try:
        for request, parts in EXCHANGES:
            with zygote.connect() as client:
                client.send(*request)
                yield f"{request} gets {' '.join(_read(client, part) for part in parts)}"
    finally:
        zygote.stop()
