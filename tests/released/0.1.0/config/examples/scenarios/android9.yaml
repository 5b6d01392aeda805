name: with Android 9's policy, the secondary restarts too
config: ../android8.yaml
emulate: true
steps:
  - reload: ../android9.yaml
  - within: 30s
    expect: {state: {netd: running}, untouched: [zygote, zygote_secondary, system_server, media]}

  - kill: system_server
  - within: 30s
    expect:
      restarts: {system_server: 1, zygote: 1, netd: 1, zygote_secondary: 1, media: 1}
      cause: {zygote_secondary: zygote -> netd -> zygote_secondary}
      recovered-within: 30s
