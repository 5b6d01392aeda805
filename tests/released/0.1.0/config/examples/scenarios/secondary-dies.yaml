name: the secondary's death restarts everything, once
config: ../android8.yaml
emulate: true
steps:
  - kill: zygote_secondary
  - wait: 1s
  - within: 30s
    expect:
      restarts: {zygote_secondary: 1, zygote: 1, system_server: 1, media: 1}
      stop-order: [zygote_secondary, system_server, zygote]
      recovered-within: 30s
