"""A system_server that keeps an app on each ABI. Its arguments are the app's command."""

import sys
import time

import zygote

command = sys.argv[1:] or ["example_app.so"]
apps: dict[int, zygote.Popen[bytes]] = {}
while True:
    for abi in 64, 32:
        if abi in apps and apps[abi].poll() is None:
            continue
        try:
            apps[abi] = zygote.Popen(command, abi=abi, name=f"app{abi}", tied=True, start_timeout=5)
        except OSError as error:
            print(f"no {abi}-bit app: {error.strerror}", flush=True)
    zygote.notify_ready()
    zygote.notify_watchdog()
    time.sleep(1)
