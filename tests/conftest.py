"""Leaves out the tests that this kernel or this build cannot run."""

from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption("--real-kernel", action="store_true", help="this is a guest of tests/guest")
    parser.addoption("--sanitized", action="store_true", help="the build has ASan and UBSan")


def pytest_configure(config):
    # Such tests may set the clock.
    is_guest = "zygote.guest=1" in Path("/proc/cmdline").read_text().split()
    if config.option.real_kernel and not is_guest:
        raise pytest.UsageError("--real-kernel is only for the virtual machines of tests/guest")


def pytest_collection_modifyitems(config, items):
    def is_left_out(item):
        if item.get_closest_marker("real_kernel") and not config.option.real_kernel:
            return True
        if any(not Path(mark.args[0]).exists() for mark in item.iter_markers("needs_path")):
            return True
        # zygote32 is never built with sanitizers.
        unsanitized = item.get_closest_marker("unsanitized") or "32-bit" in item.name
        return config.option.sanitized and unsanitized

    config.hook.pytest_deselected(items=[item for item in items if is_left_out(item)])
    items[:] = [item for item in items if not is_left_out(item)]
