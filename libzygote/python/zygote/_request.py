"""From the options that subprocess has, and a few more, to a request."""

from __future__ import annotations

import contextlib
import ctypes
import grp
import os
import pwd
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import IO, Any, TypedDict

from zygote._library import Flag, Text, c_number, c_text, c_texts, check, library

Command = Text | Sequence[Text]
Stream = int | IO[Any] | None

INT_MAX = 2**31 - 1
ID_MAX = 2**32 - 2


class AppOptions(TypedDict, total=False):
    """What the app is given, apart from stdio, and where it is asked for."""

    shell: bool
    cwd: Text | None
    env: Mapping[str, Text] | Mapping[bytes, Text] | None
    pass_fds: Collection[int]
    user: int | str | None
    group: int | str | None
    extra_groups: Iterable[int | str] | None
    umask: int

    abi: int | str | None
    zygote: str | None
    name: str | None
    runtime_dir: Text | None
    address: Text | None
    start_timeout: float | None


def _words(args: Command, shell: bool) -> list[Text]:
    words = [args] if isinstance(args, (str, bytes, os.PathLike)) else list(args)
    if not words:
        raise ValueError("args names nothing to run")
    return ["/bin/sh", "-c", *words] if shell else words


def _assignments(env: Mapping[str, Text] | Mapping[bytes, Text] | None) -> Iterator[bytes]:
    for name, value in (os.environb if env is None else env).items():
        if b"=" in (encoded := os.fsencode(name)):
            raise ValueError("illegal environment variable name")
        yield encoded + b"=" + os.fsencode(value)


def _own_umask() -> int:
    """os.umask() would change it for a moment, under other threads' feet."""
    with open("/proc/self/status", "rb") as status:
        return next(int(line.split()[1], 8) for line in status if line.startswith(b"Umask:"))


def _uid(user: int | str) -> int:
    return c_number(pwd.getpwnam(user).pw_uid if isinstance(user, str) else user, ID_MAX, "uid")


def _gid(group: int | str) -> int:
    return c_number(grp.getgrnam(group).gr_gid if isinstance(group, str) else group, ID_MAX, "gid")


class Request:
    """It lasts, with the descriptor of its directory, as long as the stack."""

    def __init__(self, stack: contextlib.ExitStack, args: Command, options: AppOptions) -> None:
        self.handle = ctypes.c_void_p()
        self._stack, self._options = stack, options
        self.words = _words(args, options.get("shell", False))
        words = c_texts(self.words)
        check(library.zygote_request_new(words, ctypes.byref(self.handle)), "cannot make a request")
        stack.callback(library.zygote_request_free, self.handle)

    def fill_in(self, stdio: Sequence[int], flags: Flag) -> None:
        options = self._options
        umask = options.get("umask", -1)
        self._call("set_flags", flags | Flag.INHERIT_LIMITS)
        self._call("set_environment", c_texts(_assignments(options.get("env"))))
        self._call("set_umask", _own_umask() if umask < 0 else c_number(umask, 0o777, "umask"))
        self._set_descriptors(stdio)
        self._set_ids()
        for key in "abi", "zygote", "name":
            if (value := options.get(key)) is not None:
                self._call(f"set_{key}", c_text(str(value)))

    def _call(self, name: str, *arguments: object) -> None:
        function = getattr(library, f"zygote_request_{name}")
        check(function(self.handle, *arguments), f"cannot {name.replace('_', ' ')}")

    def _set_descriptors(self, stdio: Sequence[int]) -> None:
        self._call("set_stdio", *(c_number(fd, INT_MAX, "descriptor") for fd in stdio))
        passed = {c_number(fd, INT_MAX, "descriptor") for fd in self._options.get("pass_fds", ())}
        for fd in passed - {0, 1, 2}:
            self._call("add_fd", fd, fd)

        # One's own needs no right to search it, neither to open it this way nor to stay in it.
        cwd = self._options.get("cwd")
        directory = os.open("/proc/self/cwd" if cwd is None else cwd, os.O_PATH | os.O_DIRECTORY)
        self._stack.callback(os.close, directory)
        self._call("set_directory_fd", directory)
        if cwd is None:
            self._call("add_argument", b"--keep-directory")

    def _set_ids(self) -> None:
        user, group = self._options.get("user"), self._options.get("group")
        if user is not None or group is not None:
            uid = os.geteuid() if user is None else _uid(user)
            self._call("set_ids", uid, os.getegid() if group is None else _gid(group))
        if (extra_groups := self._options.get("extra_groups")) is not None:
            if isinstance(extra_groups, str):
                raise ValueError("extra_groups must be a list, not a string")
            gids = [_gid(each) for each in extra_groups]
            self._call("set_groups", (ctypes.c_uint * len(gids))(*gids), len(gids))
