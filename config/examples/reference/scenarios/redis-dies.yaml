name: Redis takes down what requires it, and that takes its zygote
config: ../device.yaml
emulate: true
steps:
  - kill: redis
  - expect:
      restarted: [redis, system_server, zygote]
      others: untouched
      start-order: [redis, system_server]
      state: {system_server: running}
    within: 1min
