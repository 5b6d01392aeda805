name: nginx comes back alone, once its workers have let go of the port
config: ../device.yaml
emulate: true
steps:
  - kill: nginx
  - expect:
      restarted: nginx
      others: untouched
      state: {nginx: running}
    within: 1min
