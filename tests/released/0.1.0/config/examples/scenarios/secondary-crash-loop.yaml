name: a secondary that keeps crashing is given up on, and the primary then stays up
config: ../android8.yaml
steps:
  - expect: {booted: true}

  - behave: zygote_secondary
    never-ready: true
    crash-after: 200ms
  - kill: zygote_secondary
  - within: 30s
    expect:
      restarts: {zygote_secondary: 4}
      escalation: {zygote_secondary: fail}
      state: {zygote_secondary: failed, zygote: running, system_server: running, media: running}

  - wait: 1s
  - expect: {others: untouched}

  - behave: zygote_secondary
  - start: zygote_secondary
  - within: 30s
    expect: {state: {zygote_secondary: running}, others: untouched, restarts: {zygote_secondary: 1}}
