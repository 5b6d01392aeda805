# One 64-bit zygote. It and system_server restart together.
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

  system_server:
    description: The reference system server
    forked-by: zygote
    command: ["${ro.zygote.libdir64}/system_server.so"]
    user: ${ro.zygote.system_user}
    ready: notify
    watchdog: ${ro.zygote.system_server_watchdog:-60s}
    on-restart: [restart zygote]
