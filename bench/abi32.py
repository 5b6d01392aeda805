"""The 32-bit side. Under an emulator its figures would be the emulator's, so there are none."""

import errno
import subprocess

from bench.context import PYTHON, Context
from bench.other_apps import native
from bench.processes import Command
from bench.product import Installation, Launcher, supervised, zygote_service
from bench.python_apps import STAMP
from bench.report import print_series

# Debian's numpy can be installed for only one ABI.
MODULES = ["argparse", "asyncio", "email.message", "http.client", "json", "logging"]


def obstacle(installation: Installation) -> str | None:
    if 32 not in installation.libdirs:
        return "it has not been built"
    try:
        subprocess.run([installation.stamp_of(32)], stdout=subprocess.DEVNULL, check=True)
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            raise
        return "this kernel does not run 32-bit programs"
    return None


def python(context: Context) -> None:
    app, stdout = context.directory / "app.py", context.stamps.fd
    app.write_text(f"import os, time, {', '.join(MODULES)}\n{STAMP}")
    preload = {"python": [{"name": name, "required": True} for name in MODULES]}
    services = {
        "pool": zygote_service(abi=32, pool=2, preload=preload),
        "none": zygote_service(abi=32, preload=preload),
    }
    # A machine has python3 for one ABI. This is what an app gets that cannot have the preload.
    zygote = context.installation.bin / "zygote32"
    fresh: Command = [zygote, "/", "--preload-user=0", f"--python-fresh={PYTHON}", "python:", app]
    with supervised(context.installation, services) as supervisor:
        contenders = {
            "zygote, pool": context.from_zygote(Launcher(supervisor, "pool", [app], stdout)),
            "zygote, no pool": context.from_zygote(Launcher(supervisor, "none", [app], stdout)),
            "a fresh interpreter": context.from_exec(fresh),
        }
        pool, _, cold = results = context.take_turns(50, contenders)
    print_series("32-bit Python with some of its library: request to first line", *results)
    context.summary.note("32-bit Python: fresh / pool", cold.median / pool.median)


def starts(context: Context) -> None:
    if why := obstacle(context.installation):
        context.summary.unmeasured("The 32-bit side", why)
        return
    native(context, 32)
    if (context.installation.libdirs[32] / "runtimes/python.so").exists():
        python(context)
    else:
        context.summary.unmeasured("32-bit Python", "its runtime has not been built")
