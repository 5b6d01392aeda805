name: system_server comes back from a warm zygote
config: ../device.yaml
emulate: true
steps:
  - kill: system_server
    signal: SEGV
  - expect:
      restarted: [system_server, zygote]
      others: untouched
      warm: {zygote: true}
      state: {system_server: running}
    within: 1min
