"""The zygote moves its memory to huge pages. Whether it gets any is up to the kernel."""

import os
import re
from pathlib import Path

import pytest

from harness.preloading import PLAIN_ENVIRONMENT, PYTHON, Preloaded, write_script
from harness.supervisor import with_mount

SETTINGS = Path("/sys/kernel/mm/transparent_hugepage")
HUGE = 2 << 20
MODULE = f"""
import ctypes, mmap
full, unused = (mmap.mmap(-1, 4 * {HUGE}, mmap.MAP_PRIVATE) for _ in range(2))
full[:] = b"z" * len(full)
addresses = [ctypes.addressof(ctypes.c_char.from_buffer(each)) for each in (full, unused)]
"""
APP = f"import mine; print(mine.full[{HUGE * 2}], *mine.addresses); mine.full[{HUGE * 2}] = 0"


@pytest.mark.root
@pytest.mark.unsanitized
@pytest.mark.needs_path(SETTINGS)
@pytest.mark.parametrize("setting", ["always [madvise] never", "always madvise [never]"])
def test_only_what_is_in_use_and_only_if_they_are_enabled(boot, workdir, setting):
    write_script(workdir / "lib", MODULE, "mine.py")
    write_script(workdir / "settings", setting, "enabled")
    write_script(workdir / "settings", str(HUGE), "hpage_pmd_size")
    section = {"abi": 64, "python": {"path": [workdir / "lib"]}}
    section["preload"] = {"python": ["mine"], "user": os.geteuid()}
    under = with_mount(f"--bind {workdir}/settings {SETTINGS}")
    under += ["strace", "-Df", "--seccomp-bpf", "-Xraw", "-e", "madvise", "-o", workdir / "calls"]
    zygote = Preloaded(boot({"zygote": {"zygote": section}}, under=under, env=PLAIN_ENVIRONMENT))

    first, second = (zygote.output(PYTHON, "-Bc", APP, cwd="/") for _ in range(2))

    byte, full, unused = map(int, first.split())
    assert second == first and byte == ord("z")
    calls = re.findall(rf"madvise\((\w+), {HUGE}, (?:25|0x19)\b", (workdir / "calls").read_text())

    def count_in(start):
        return sum(start <= int(address, 16) <= start + 3 * HUGE for address in calls)

    assert count_in(unused) == 0
    assert calls == [] if "[never]" in setting else count_in(full) >= 3
