# zygotectl timeline docs/timeline.yaml --output docs/timeline.svg
name: The secondary zygote outlives system_server, but its own death restarts everything
config: ../config/examples/android8.yaml
steps:
  - behave: [zygote, system_server]
    start-time: 1s
  - wait: 30s
  - kill: system_server
  - wait: 30s
  - expect: {restarted: [system_server, zygote, media], untouched: [zygote_secondary]}
  - kill: zygote_secondary
  - wait: 30s
  - expect: {restarted: [zygote_secondary, zygote, system_server, media], recovered-within: 3s}
