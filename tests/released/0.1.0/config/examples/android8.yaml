# The restart policy of Android 5 to 8.1, which is the default, with one service beside the zygotes.
# The secondary outlives the primary and system_server, but its own death restarts everything.
#
#   zygotectl explain --config android8.yaml system_server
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
    on-restart: [restart media]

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

  media:
    description: Stands in for Android's media server
    command: [sleep, infinity]
