name: system_server takes the primary with it, but not the secondary
config: ../android8.yaml
emulate: true
steps:
  - kill: system_server
  - within: 30s
    expect:
      restarted: [system_server, zygote, media]
      untouched: [zygote_secondary]
      start-order: [zygote, system_server]
      state: {system_server: running, media: running}
      cause: {media: system_server killed by SIGKILL -> zygote -> media}
