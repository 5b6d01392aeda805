"""libzygote, as zygote.h declares it."""

from __future__ import annotations

import ctypes
import enum
import os
import sys
from collections.abc import Iterable
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_uint, c_uint64, c_void_p
from typing import Any

Text = str | bytes | os.PathLike[str] | os.PathLike[bytes]

SONAME = "libzygote.so.1"
FOREVER = 2**64 - 1


class Flag(enum.IntFlag):
    TIED = 1 << 0
    INHERIT_LIMITS = 1 << 2
    REPORT_WAY = 1 << 3
    DRY_RUN = 1 << 4


class State(enum.IntEnum):
    STARTING = 0
    RUNNING = 1
    STOPPED = 2
    EXITED = 3
    KILLED = 4
    FAILED = 5
    UNRUNNABLE = 6
    LOST = 7


class CWay(ctypes.Structure):
    _fields_ = [
        ("preloaded", c_int),
        ("curable", c_int),
        ("reason", c_char_p),
        ("explanation", c_char_p),
    ]


_HANDLE, _RET, _STRINGS = c_void_p, POINTER(c_void_p), POINTER(c_char_p)
# The result, and then the parameters.
_PROTOTYPES: dict[str, tuple[Any, ...]] = {
    "client_new": (c_int, c_char_p, _RET),
    "client_new_for_socket": (c_int, c_char_p, _RET),
    "client_free": (None, _HANDLE),
    "client_set_timeout": (None, _HANDLE, c_uint64),
    "client_get_error": (c_char_p, _HANDLE),
    "client_get_fd": (c_int, _HANDLE),
    "client_process": (c_int, _HANDLE),
    "request_new": (c_int, _STRINGS, _RET),
    "request_free": (None, _HANDLE),
    "request_set_abi": (c_int, _HANDLE, c_char_p),
    "request_set_zygote": (c_int, _HANDLE, c_char_p),
    "request_set_name": (c_int, _HANDLE, c_char_p),
    "request_set_ids": (c_int, _HANDLE, c_uint, c_uint),
    "request_set_groups": (c_int, _HANDLE, POINTER(c_uint), c_size_t),
    "request_set_environment": (c_int, _HANDLE, _STRINGS),
    "request_set_umask": (c_int, _HANDLE, c_uint),
    "request_set_flags": (c_int, _HANDLE, c_uint),
    "request_set_stdio": (c_int, _HANDLE, c_int, c_int, c_int),
    "request_add_fd": (c_int, _HANDLE, c_int, c_int),
    "request_set_directory_fd": (c_int, _HANDLE, c_int),
    "request_add_argument": (c_int, _HANDLE, c_char_p),
    "start": (c_int, _HANDLE, _HANDLE, _RET),
    "app_free": (None, _HANDLE),
    "app_get_state": (c_int, _HANDLE),
    "app_get_status": (c_int, _HANDLE),
    "app_get_error": (c_char_p, _HANDLE),
    "app_get_pid": (c_int, _HANDLE),
    "app_get_way": (POINTER(CWay), _HANDLE),
    "app_signal": (c_int, _HANDLE, c_int),
    "notify_ready": (c_int,),
    "notify_watchdog": (c_int,),
    "watchdog_timeout": (c_uint64,),
}


def _find() -> str:
    """The one of this Python's ABI in this module's own prefix, or else the linker's choice."""
    prefix = os.path.normpath(os.path.join(os.path.realpath(__file__), *[os.pardir] * 5))
    multiarch = getattr(sys.implementation, "_multiarch", "")
    for directory in f"lib/{multiarch}", "lib64" if sys.maxsize > 2**32 else "lib32", "lib":
        if os.path.exists(path := os.path.join(prefix, directory, SONAME)):
            return path
    return SONAME


def _load() -> ctypes.CDLL:
    try:
        loaded = ctypes.CDLL(_find())
        for name, (result, *parameters) in _PROTOTYPES.items():
            function = getattr(loaded, f"zygote_{name}")
            function.restype, function.argtypes = result, parameters
    except (OSError, AttributeError) as error:
        raise ImportError(f"cannot use libzygote: {error}") from error
    return loaded


library = _load()


def check(result: int, what: str) -> int:
    if result < 0:
        raise OSError(-result, f"{what}: {os.strerror(-result)}")
    return result


def c_text(text: Text) -> bytes:
    """C would stop at a NUL, without a word."""
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise ValueError("embedded null byte")
    return encoded


def c_texts(texts: Iterable[Text]) -> ctypes.Array[c_char_p]:
    encoded = [c_text(text) for text in texts]
    return (c_char_p * (len(encoded) + 1))(*encoded)


def c_number(number: int, limit: int, what: str) -> int:
    """ctypes would drop the high bits, and so make root of uid 2**32."""
    if not 0 <= number <= limit:
        raise ValueError(f"{what} {number} is out of range")
    return number
