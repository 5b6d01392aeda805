name: what an operator has stopped stays stopped through a cascade
config: ../device.yaml
stand-ins: true
steps:
  - behave: media
    stop-time: 300ms
  - stop: media
  - within: 30s
    expect: {state: {media: stopped}}

  - kill: compositor
    signal: SIGTERM
  - within: 30s
    expect:
      restarted: [compositor, zygote, system_server]
      others: untouched
      state: {system_server: running}
