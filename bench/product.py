"""A private supervisor, and libzygote to start apps from its zygotes."""

import contextlib
import ctypes
import json
import os
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bench.processes import ENVIRONMENT, PATIENCE, Command, running, wait_until

Services = Mapping[str, Mapping[str, object]]
APP_EXITED = 3


class Installation:
    def __init__(self, prefix: Path) -> None:
        self.bin = prefix / "bin"
        stamps = prefix.glob("lib*/**/zygote-supervisor/bench/stamp")
        # By ABI, which is in the fifth byte of an ELF file.
        self.libdirs = {32 * each.read_bytes()[4]: each.parents[1] for each in stamps}
        self.stamp = self.stamp_of(64)
        self.stamp_library = self.stamp.with_suffix(".so")
        self.system_server = self.stamp.parents[1] / "system_server.so"
        self.libzygote = ctypes.CDLL(str(self.stamp.parents[2] / "libzygote.so.1"))

    def stamp_of(self, bits: int) -> Path:
        return self.libdirs[bits] / "bench/stamp"


def zygote_service(**settings: object) -> dict[str, object]:
    settings.setdefault("abi", 64)
    return {"zygote": settings, "environment": ENVIRONMENT}


class Supervisor:
    def __init__(self, installation: Installation, runtime_dir: Path, pid: int) -> None:
        self.installation = installation
        self.runtime_dir = runtime_dir
        self.pid = pid
        self.zygotectl: Command = [installation.bin / "zygotectl", "--runtime-dir", runtime_dir]

    def ask(self, *arguments: str) -> bytes:
        """Empty while the supervisor does not answer."""
        return subprocess.run([*self.zygotectl, *arguments], capture_output=True).stdout

    def services(self) -> dict[str, Any]:
        status = json.loads(self.ask("status", "--json") or '{"services": []}')
        return {service["name"]: service for service in status["services"]}

    def is_running(self) -> bool:
        return {service["state"] for service in self.services().values()} == {"running"}


@contextlib.contextmanager
def supervised(installation: Installation, services: Services) -> Iterator[Supervisor]:
    with tempfile.TemporaryDirectory(prefix="zygote-bench-") as name:
        directory = Path(name)
        config = directory / "config.yaml"
        config.write_text(json.dumps({"version": 1, "services": services}, default=str))
        command: Command = [
            installation.bin / "zygote-supervisor",
            *("--config", config, "--runtime-dir", directory / "run"),
            *("--state-dir", directory / "state", "--bus", "none", "--record-reboots"),
        ]
        with open(directory / "log", "w+") as log, running(command, stderr=log) as process:
            supervisor = Supervisor(installation, directory / "run", process.pid)
            try:
                wait_until(supervisor.is_running, "every service to run")
                yield supervisor
            except Exception as error:
                error.add_note((directory / "log").read_text()[-2000:])
                raise


class Launcher:
    """One request, ready to be sent to a zygote any number of times."""

    def __init__(self, supervisor: Supervisor, zygote: str, argv: Command, stdout: int) -> None:
        self.library = library = supervisor.installation.libzygote
        library.zygote_client_get_error.restype = ctypes.c_char_p
        self.client, self.request = ctypes.c_void_p(), ctypes.c_void_p()
        environment = [f"{name}={value}" for name, value in ENVIRONMENT.items()]
        results = [
            library.zygote_client_new(bytes(supervisor.runtime_dir), ctypes.byref(self.client)),
            library.zygote_request_new(string_array(argv), ctypes.byref(self.request)),
            library.zygote_request_set_zygote(self.request, zygote.encode()),
            library.zygote_request_set_environment(self.request, string_array(environment)),
            library.zygote_request_set_stdio(self.request, 0, stdout, 2),
        ]
        if min(results) < 0:
            raise OSError(-min(results), "cannot make a request")

    def spawn(self) -> ctypes.c_void_p:
        app = ctypes.c_void_p()
        if self.library.zygote_spawn(self.client, self.request, ctypes.byref(app)) < 0:
            raise RuntimeError(self.library.zygote_client_get_error(self.client).decode())
        return app

    def reap(self, app: ctypes.c_void_p) -> None:
        state = self.library.zygote_app_wait(app, ctypes.c_uint64(int(PATIENCE * 1e6)))
        status = self.library.zygote_app_get_status(app)
        self.forget(app)
        if (state, status) != (APP_EXITED, 0):
            raise RuntimeError(f"an app ended in state {state} with status {status}")

    def forget(self, app: ctypes.c_void_p) -> None:
        """The app goes on, until it or its zygote ends."""
        self.library.zygote_app_free(app)


def string_array(words: Command) -> "ctypes.Array[ctypes.c_char_p]":
    return (ctypes.c_char_p * (len(words) + 1))(*map(os.fsencode, words))
