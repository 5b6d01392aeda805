"""Leaves out the tests that this kernel or this build cannot run."""

import contextlib
from pathlib import Path

import pytest

from harness import refusal, tree


def pytest_addoption(parser):
    parser.addoption("--real-kernel", action="store_true", help="this is a guest of tests/guest")
    parser.addoption("--sanitized", action="store_true", help="the build has ASan and UBSan")
    parser.addoption("--no-slow", action="store_true", help="leave out the tests marked slow")
    parser.addoption("--refuse-32-bit", action="store_true", help="as if the kernel ran none")


def pytest_configure(config):
    # Such tests may set the clock.
    is_guest = "zygote.guest=1" in Path("/proc/cmdline").read_text().split()
    if config.option.real_kernel and not is_guest:
        raise pytest.UsageError("--real-kernel is only for the virtual machines of tests/guest")
    if config.option.refuse_32_bit:
        stack = contextlib.ExitStack()
        config.add_cleanup(stack.close)
        tree.switch_to(stack.enter_context(refusal.copy_of(tree.PREFIX)), pytest.MonkeyPatch())


def pytest_collection_modifyitems(config, items):
    def is_left_out(item):
        if item.get_closest_marker("real_kernel") and not config.option.real_kernel:
            return True
        if item.get_closest_marker("slow") and config.option.no_slow:
            return True
        if item.get_closest_marker("native32") and tree.is_emulated(32):
            return True
        # A guest is there for the native way.
        only_one_way = config.option.real_kernel or tree.is_emulated(32)
        if item.get_closest_marker("second_way") and only_one_way:
            return True
        if any(not Path(mark.args[0]).exists() for mark in item.iter_markers("needs_path")):
            return True
        # zygote32 is never built with sanitizers.
        unsanitized = item.get_closest_marker("unsanitized") or "32-bit" in item.name
        return config.option.sanitized and unsanitized

    config.hook.pytest_deselected(items=[item for item in items if is_left_out(item)])
    items[:] = [item for item in items if not is_left_out(item)]
