"""An installation whose 32-bit programs any kernel refuses, and qemu-user still runs.

Linux answers ENOEXEC, as a kernel without 32-bit support does, when the segment with the loader's
name is longer than PATH_MAX. The emulator reads the name up to its first NUL.
"""

import contextlib
import shutil
import struct
import tempfile
from pathlib import Path

PT_INTERP = 3
PATH_MAX = 4096


def _lengthen_loader_name(path):
    with open(path, "r+b") as file:
        if file.read(5) != b"\x7fELF\x01":
            return
        file.seek(0)
        data = file.read()
        table, entry_size, n_entries = struct.unpack_from("<28xI10xHH", data)
        for entry in range(table, table + entry_size * n_entries, entry_size):
            kind, start = struct.unpack_from("<II", data, entry)
            if kind == PT_INTERP:
                # The segment's last byte must be a NUL too.
                size = data.index(0, start + PATH_MAX) + 1 - start
                file.seek(entry + 16)
                file.write(struct.pack("<I", size))


@contextlib.contextmanager
def copy_of(prefix):
    with tempfile.TemporaryDirectory(prefix="zygote-refused-") as directory:
        copy = Path(directory)
        shutil.copytree(prefix, copy, symlinks=True, dirs_exist_ok=True)
        for path in copy.rglob("*"):
            if path.is_file() and not path.is_symlink():
                _lengthen_loader_name(path)
        yield copy
