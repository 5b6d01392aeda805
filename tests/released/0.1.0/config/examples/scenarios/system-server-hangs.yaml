name: the watchdog restarts a system_server that hangs
config: ../android8.yaml
emulate: true
set: {ro.zygote.system_server_watchdog: 5s}
steps:
  - hang: system_server
  - within: 30s
    expect:
      restarted: [system_server, zygote, media]
      untouched: [zygote_secondary]
      cause: {zygote: system_server hung}
      recovered-within: 30s
