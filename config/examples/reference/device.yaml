# A whole device: both zygotes with warm restarts, a system_server in Python that keeps an app on
# each ABI, nginx with a probe, and Debian's own redis unit. It needs systemd, and the packages nginx
# and redis-server. Where this folder is not below /usr/share, say where with --set examples=DIR.
version: 1

properties:
  examples: /usr/share/zygote-supervisor/examples

services:
  zygote:
    description: The 64-bit zygote
    zygote:
      abi: 64
      warm-restart: true
      pool: 2
      preload: {python: [json, logging]}

  zygote_secondary:
    description: The 32-bit zygote
    zygote: {abi: 32, warm-restart: true}
    on-restart: [restart zygote]

  system_server:
    description: Keeps an app running on each ABI
    forked-by: zygote
    command: ["${examples}/system_server.py"]
    requires: [redis]
    after: [zygote_secondary]
    ready: notify
    watchdog: 60s
    on-restart: [restart zygote]

  redis:
    description: The database, as Debian runs it
    unit: redis-server.service
    ready: probe
    probe: {command: redis-cli -e ping}

  nginx:
    description: The front end
    command: [/usr/sbin/nginx, -e, stderr, -c, "${examples}/reference/nginx.conf"]
    after: [system_server]
    before-start:
      - mkdir /run/reference-nginx
      - exec /usr/sbin/nginx -e stderr -t -q -c ${examples}/reference/nginx.conf
    ready: probe
    probe: {connect: "127.0.0.1:8080", every: 2s, timeout: 2s}
    stop-signal: QUIT # lets requests finish
    restart: {limit: {crashes: 5, within: 4min, then: fail}}
