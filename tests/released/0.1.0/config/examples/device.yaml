# A kiosk: boot in stages, limits on each service, and a way out of a boot loop. The programs under
# /opt/kiosk are yours to supply; "zygotectl test" and "explain" work without them.
version: 1

property-files:
  - {path: /etc/kiosk/build.prop, optional: true}

properties:
  ro.kiosk.data: /var/lib/kiosk

environment:
  LANG: C.UTF-8

supervisor:
  control-group: kiosk-admin

# Each trip of a "then: rescue" limit takes the next step. The count survives a reboot.
rescue:
  steps:
    - run: ["rm ${ro.kiosk.data}/settings.json"]
    - reboot
    - reboot: recovery
  reset-after: 1h
  max-reboots: 3

x-confined: &confined
  user: kiosk
  no-new-privileges: true
  rlimits: {nofile: [1024, 4096], core: 0}
  memory-max: 128M
  tasks-max: 64

services:
  migrate-data:
    description: Brings the stored data up to this release
    command: /opt/kiosk/bin/migrate ${ro.kiosk.data}
    user: kiosk
    oneshot: true
    disabled: true
    run-timeout: 2min

  updater:
    <<: *confined
    description: Stays up whatever else fails, so that a fix can arrive
    class: core
    command: [/opt/kiosk/bin/updater]

  compositor:
    command: [/opt/kiosk/bin/compositor]
    class: core
    user: kiosk
    groups: [video, input]
    capabilities: [CAP_SYS_NICE]
    oom-score-adjust: -900
    ready: notify
    watchdog: 10s
    sockets:
      display: {group: kiosk}
    restart:
      # Android's "critical"
      limit: {crashes: 5, within: 4min, during-boot: true, then: reboot}
    on-restart: [restart --only-if-running zygote]

  zygote:
    class: main
    zygote:
      abi: 64
      pool: 2
      preload:
        libraries: [libssl.so.3]
    sockets:
      zygote: {user: kiosk}
    on-restart: [restart media]

  zygote_secondary:
    class: main
    zygote: {abi: 32, lazy-preload: true}
    sockets:
      zygote_secondary: {user: kiosk}
    on-restart: [restart zygote]

  system_server:
    class: main
    forked-by: zygote
    command: [/opt/kiosk/lib/system_server.so]
    user: kiosk
    after: [zygote_secondary, compositor]
    ready: notify
    watchdog: 60s
    restart:
      limit: {crashes: 5, within: 10min, then: rescue}
    on-restart: [restart zygote]

  media:
    <<: *confined
    class: main
    command: [/opt/kiosk/bin/media, --foreground]
    groups: [audio]
    memory-max: 512M
    restart:
      limit: {crashes: 5, within: 4min, then: fail}

  telemetry:
    <<: *confined
    command: [/opt/kiosk/bin/telemetry, "--level=${persist.kiosk.log_level:-info}"]
    disabled: true
    nice: 10
    io-priority: idle
    restart: {when: on-failure, backoff: 1s, backoff-max: 5min}

triggers:
  - event: init
    run:
      - mkdir ${ro.kiosk.data} 0750 kiosk kiosk
      - exec_start migrate-data

  - event: late-init
    run:
      - class_start core
      - trigger zygote-start

  - event: zygote-start
    run: [class_start main]

  - properties: {sys.boot_completed: "1", persist.kiosk.telemetry: "on"}
    run: [start telemetry]

  - properties: {persist.kiosk.telemetry: "off"}
    run: [stop telemetry]
