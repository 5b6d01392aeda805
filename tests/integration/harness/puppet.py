"""Services for tests, among them one that does whatever it is asked."""

import ast
import socket
from pathlib import Path

from harness.waiting import DEADLINE

# As an argument, because the service's user may be unable to read the checkout.
_PROGRAM = Path(__file__).with_name("puppet_program.py").read_text()

READY = "notify('READY=1')"


def service(command="sleep infinity", **keys):
    """A service's definition. Underscores in keys stand for dashes."""
    return {"command": command, **{k.replace("_", "-"): v for k, v in keys.items()}}


def shell(script, **keys):
    return service(["sh", "-c", script], **keys)


def puppet(name, first="None", sockets=(), **keys):
    """Services to merge into a configuration: one, which runs puppet_program.py."""
    command = ["/usr/bin/python3", "-IS", "-c", _PROGRAM, first]
    return {name: service(command, sockets={name: {}, **dict(sockets)}, **keys)}


def send(supervisor, name, source):
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(DEADLINE)
    client.connect(str(supervisor.socket(name)))
    client.sendall(source.encode())
    return client


def receive(client):
    """The value, or None if the puppet ended instead."""
    with client, client.makefile() as answer:
        return ast.literal_eval(answer.read() or "None")


def ask(supervisor, name, source):
    return receive(send(supervisor, name, source))
