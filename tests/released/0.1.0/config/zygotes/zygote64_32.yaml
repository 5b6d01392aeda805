# A 64-bit primary and a 32-bit secondary, with the restart policy of Android 5 to 8.1: the
# secondary outlives the primary and system_server, but its own death restarts them both.
version: 1

services:
  zygote:
    description: The 64-bit zygote
    zygote:
      abi: 64
    sockets:
      zygote:
        mode: "0660"
        user: ${ro.zygote.system_user}

  zygote_secondary:
    description: The 32-bit zygote
    zygote:
      abi: 32
      lazy-preload: true
    sockets:
      zygote_secondary:
        mode: "0660"
        user: ${ro.zygote.system_user}
    on-restart: [restart zygote]

  system_server:
    description: The reference system server
    forked-by: zygote
    command: ["${ro.zygote.libdir64}/system_server.so"]
    user: ${ro.zygote.system_user}
    after: [zygote_secondary]
    ready: notify
    watchdog: ${ro.zygote.system_server_watchdog:-60s}
    on-restart: [restart zygote]
