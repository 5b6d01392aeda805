# The restart policy of Android 9 and later. netd restarts both zygotes, so whichever of zygote,
# zygote_secondary, system_server and netd dies, all of them restart, and media too. The edges form
# cycles; a cascade still restarts each service once.
#
#   zygotectl explain --config android9.yaml system_server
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
    on-restart: [restart media, restart netd]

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

  netd:
    description: Stands in for Android's network daemon
    command: [sleep, infinity]
    on-restart: [restart zygote, restart zygote_secondary]

  media:
    description: Stands in for Android's media server
    command: [sleep, infinity]
